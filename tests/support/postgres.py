"""A real PostgreSQL server on loopback, from the machine's own packages."""

import os
import secrets
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import psutil
import psycopg

from tests.support.servers import free_port


def postgres_programs() -> Path | None:
    """Debian keeps them off the PATH."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl")) or [shutil.which("pg_ctl")]
    return Path(found[-1]).parent if found[-1] else None


@contextmanager
def locked_jobs(url: str) -> Iterator[None]:
    """Hold the table of jobs, as a long migration or a VACUUM FULL does."""
    with psycopg.connect(url) as connection:
        connection.execute("LOCK TABLE jobs")
        yield


class Postgres:
    def __enter__(self) -> Self:
        self.port = free_port()
        self._directory = Path(tempfile.mkdtemp(prefix="spikegap-postgres-"))
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._directory, self._user)
        self._run("initdb", "--username=spikegap", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        if (self._directory / "data/postmaster.pid").exists():
            self.crash()
        shutil.rmtree(self._directory)

    def start(self) -> None:
        # Without fsync a commit still outlives a crash of PostgreSQL, which is all that a test can cause.
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories='' -c fsync=off"
        self._run("pg_ctl", "start", "--wait", "--log=server.log", f"--options={options}")

    def crash(self) -> None:
        """Stop without a checkpoint, so that the next start has to recover."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def new_database(self) -> str:
        """The URL of an empty database."""
        name, server = f"test_{secrets.token_hex(4)}", f"postgresql://spikegap@127.0.0.1:{self.port}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{server}/{name}"

    @contextmanager
    def frozen_backends(self, url: str) -> Iterator[None]:
        """Stop the processes that serve spikegap's open connections to this database. New connections work."""
        ours = "SELECT pid FROM pg_stat_activity WHERE application_name = 'spikegap' AND datname = current_database()"
        with psycopg.connect(url) as connection:
            pids = {pid for (pid,) in connection.execute(ours)}
        postmaster = psutil.Process(int((self._directory / "data/postmaster.pid").read_text().split()[0]))
        backends = [child for child in postmaster.children() if child.pid in pids]
        assert backends, "spikegap has no connection open"
        try:
            for backend in backends:
                with suppress(psutil.NoSuchProcess):
                    backend.suspend()
            yield
        finally:
            for backend in backends:
                with suppress(psutil.NoSuchProcess):
                    backend.resume()

    def _run(self, program: str, *arguments: str) -> None:
        programs = postgres_programs()
        assert programs, "PostgreSQL isn't installed"
        command = [str(programs / program), "--pgdata=data", *arguments]
        subprocess.run(command, cwd=self._directory, user=self._user, check=True, stdout=subprocess.DEVNULL)
