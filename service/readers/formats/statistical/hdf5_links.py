"""An HDF5 file, which MATLAB's version 7.3 is, can name other files as the source of its data. None may be followed."""

from pathlib import Path
from typing import IO, Any

from service.errors import UnsupportedFormatError


def require_self_contained(source: Path | IO[bytes]) -> None:
    import h5py

    with h5py.File(source, "r") as file:
        waiting: list[Any] = [file]
        seen = set()
        while waiting:
            if (item := waiting.pop()).id in seen:
                continue
            seen.add(item.id)
            # References reach objects that no group lists.
            pointers = list(item.attrs.values())
            if isinstance(item, h5py.Group):
                if not all(isinstance(item.get(name, getlink=True), h5py.HardLink) for name in item):
                    raise _refusal()
                waiting += item.values()
            elif isinstance(item, h5py.Dataset):
                if item.external or item.is_virtual:
                    raise _refusal()
                if item.id.get_type().detect_class(h5py.h5t.REFERENCE):
                    pointers += list(item[...].flat)
            waiting += [file[pointer] for pointer in pointers if isinstance(pointer, h5py.Reference) and pointer]


def _refusal() -> UnsupportedFormatError:
    return UnsupportedFormatError("unsupported_format", "the file links to data elsewhere, which is never read")
