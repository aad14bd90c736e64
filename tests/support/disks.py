"""A small file system in a mount namespace of its own, which needs no root and ends with the test."""

import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple


class Disk(NamedTuple):
    enter: list[str]
    """The start of a command that is to see the file system."""
    path: Path
    """Where this process sees it."""


@contextmanager
def small_disk(folder: Path, megabytes: int) -> Iterator[Disk | None]:
    """None where the machine doesn't allow it."""
    if not shutil.which("unshare"):
        yield None
        return
    script = f'mount -t tmpfs -o size={megabytes}m tmpfs "$0" && echo mounted && exec cat'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, str(folder)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout
        enter = ["nsenter", f"--target={holder.pid}", "--user", "--mount", "--preserve-credentials"]
        yield Disk(enter, Path(f"/proc/{holder.pid}/root{folder}")) if holder.stdout.readline() else None
