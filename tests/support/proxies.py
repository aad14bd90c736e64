"""Real PgBouncer and nginx servers on loopback, from the machine's own packages."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from tests.support.servers import free_port

# Debian keeps them off an ordinary user's PATH.
PGBOUNCER = shutil.which("pgbouncer") or shutil.which("/usr/sbin/pgbouncer")
NGINX = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")


@contextmanager
def pgbouncer(database_url: str) -> Iterator[str]:
    """The URL of the same database through transaction pooling, with fewer sessions than a server has threads."""
    database = urlsplit(database_url)
    port = free_port()
    settings = f"""
[databases]
jobs = host={database.hostname} port={database.port} dbname={database.path[1:]} user={database.username}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
"""
    with _running([str(PGBOUNCER), "--quiet", "settings"], settings, port):
        yield f"postgresql://spikegap@127.0.0.1:{port}/jobs"


@contextmanager
def nginx(location: str) -> Iterator[str]:
    """The URL of a server with this `location` block, and otherwise nginx's defaults."""
    port = free_port()
    folders = "".join(f"{name}_temp_path {name};" for name in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    settings = f"""
daemon off; master_process off; pid nginx.pid; events {{}}
http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port}; {location} }} }}
"""
    with _running([str(NGINX), "-p", ".", "-e", "stderr", "-c", "settings"], settings, port):
        yield f"http://127.0.0.1:{port}"


@contextmanager
def _running(command: list[str], settings: str, port: int) -> Iterator[None]:
    user = "nobody" if os.geteuid() == 0 else None  # PgBouncer refuses to run as root
    with tempfile.TemporaryDirectory(prefix="spikegap-proxy-") as folder:
        Path(folder, "settings").write_text(settings)
        if user:
            shutil.chown(folder, user)
        with subprocess.Popen(command, cwd=folder, user=user) as process:
            try:
                while not _listens(port):
                    assert process.poll() is None, f"{command[0]} didn't start"
                    time.sleep(0.02)
                yield
            finally:
                process.kill()


def _listens(port: int) -> bool:
    with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False
