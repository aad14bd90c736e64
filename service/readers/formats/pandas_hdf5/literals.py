"""The literals that a pickle spells, found by disassembling it. Nothing that it names is imported, built or called.

PyTables keeps lists of column names as pickles, and pandas keeps columns of text so.
"""

import pickletools
from dataclasses import dataclass
from typing import Any

_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False}
_CONTAINERS = {"EMPTY_LIST": list, "EMPTY_DICT": dict, "EMPTY_TUPLE": tuple}


@dataclass
class Opaque:
    """Stands where unpickling would call something."""

    name: str
    """Of the class or function, without its module."""
    arguments: Any = ()
    state: Any = None


def literals_of(pickled: bytes) -> Any:
    """Numbers, texts, lists, tuples and dictionaries, with an `Opaque` for anything else."""
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[int, Any] = {}
    for opcode, argument, _ in pickletools.genops(pickled):
        name = opcode.name
        if name == "MARK":
            marks.append(len(stack))
        elif name.endswith("PUT") or name == "MEMOIZE":
            memo[len(memo) if argument is None else int(argument)] = stack[-1]
        elif name.endswith("GET") and argument is not None:
            stack.append(memo[int(argument)])
        else:
            # An opcode takes a fixed number of items, or all those since the last mark and some before it.
            before = opcode.stack_before
            is_marked = pickletools.markobject in before
            start = marks.pop() - before.index(pickletools.markobject) if is_marked else len(stack) - len(before)
            taken = stack[start:]
            del stack[start:]
            if name == "STOP":
                return taken[0]
            if opcode.stack_after:
                stack.append(_result(name, argument, taken))
    return None


def _result(opcode: str, argument: Any, taken: list[Any]) -> Any:
    match opcode, taken:
        case "LIST", _:
            return taken
        case "TUPLE" | "TUPLE1" | "TUPLE2" | "TUPLE3", _:
            return tuple(taken)
        case "APPEND" | "APPENDS", [list() as items, *more]:
            items += more
            return items
        case "DICT", _:
            return _with_entries({}, taken)
        case "SETITEM" | "SETITEMS", [dict() as entries, *more]:
            return _with_entries(entries, more)
        case "GLOBAL", _:
            return Opaque(argument.rpartition(" ")[2])
        case "STACK_GLOBAL", [_, str() as name]:
            return Opaque(name)
        case "REDUCE" | "NEWOBJ", [Opaque() as called, tuple() as arguments]:
            return Opaque(called.name, arguments)
        case "BUILD", [Opaque() as built, state]:
            built.state = state
            return built
    if opcode in _CONTAINERS:
        return _CONTAINERS[opcode]()
    return Opaque("") if taken else _CONSTANTS.get(opcode, argument)


def _with_entries(entries: dict[Any, Any], flat: list[Any]) -> dict[Any, Any]:
    entries.update((key, value) for key, value in zip(flat[::2], flat[1::2], strict=True) if isinstance(key, str | int))
    return entries
