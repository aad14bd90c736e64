"""SPIKEGAP_API_KEYS: `name:key,name:key`. No message quotes any of it, since a slip can put a key anywhere."""

import re

UNNAMED = ""
"""The caller that holds SPIKEGAP_API_KEY, and every caller of a server without keys."""

_NAME = re.compile(r"[A-Za-z0-9._-]{1,64}")


def named_keys(setting: str) -> dict[str, str]:
    """The caller's name for each key."""
    names: dict[str, str] = {}
    for number, entry in enumerate(setting.strip().removesuffix(",").split(","), start=1):
        name, _, key = (part.strip() for part in entry.partition(":"))
        if not key:
            raise ValueError(f"entry {number} isn't NAME:KEY. Write it as desk_a:KEY1,desk_b:KEY2")
        if not _NAME.fullmatch(name):
            raise ValueError(f"the name of entry {number} must be 1 to 64 letters, digits, dots, dashes or underscores")
        if len(key.split()) > 1:
            raise ValueError(f"the key of entry {number} has a space or a line break. Put commas between the entries")
        if names.setdefault(key, name) != name:
            raise ValueError(f"entry {number} gives a second name to a key. Each caller needs a key of its own")
    return names
