"""A folder for temporary files on a machine that has none, such as a container with a read-only root."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

_SHARED_MEMORY = Path("/dev/shm")


def provide_temporary_folder(data_dir: Path) -> bool:
    """Whether this process and those that it starts have one now."""
    with suppress(FileNotFoundError):
        tempfile.gettempdir()
        return True
    with suppress(OSError):
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        (data_dir / "tmp").mkdir(exist_ok=True)
    for folder in data_dir.resolve() / "tmp", _SHARED_MEMORY:
        with suppress(OSError), tempfile.TemporaryFile(dir=folder):
            os.environ["TMPDIR"] = tempfile.tempdir = str(folder)
            return True
    return False
