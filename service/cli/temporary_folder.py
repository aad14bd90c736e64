"""A folder for temporary files on a machine that has none, such as a container with a read-only root."""

import os
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

_SHARED_MEMORY = Path("/dev/shm")


def provide_temporary_folder(data_dir: Path, until: ExitStack) -> bool:
    """Whether this process and those that it starts have one. Where they had none, it is made, and removed later."""
    with suppress(FileNotFoundError):
        tempfile.gettempdir()
        return True
    for parent in data_dir, _SHARED_MEMORY:
        with suppress(OSError):
            parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder = until.enter_context(tempfile.TemporaryDirectory(prefix="spikegap-", dir=parent.resolve()))
            os.environ["TMPDIR"] = tempfile.tempdir = folder
            return True
    return False
