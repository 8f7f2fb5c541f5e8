"""What a function's compiled code does, apart from its layout, comments and docstrings."""

import dis
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from types import CodeType
from typing import Any, NamedTuple

# Instructions that come and go with the layout of the source, or with where a module was imported.
_IDLE = {"NOP", "RESUME", "EXTENDED_ARG", "CACHE", "PUSH_NULL", "NOT_TAKEN"}
# Python 3.13 fuses two instructions when they stand on one line.
_FUSED = {
    "LOAD_FAST_LOAD_FAST": ("LOAD_FAST", "LOAD_FAST"),
    "LOAD_FAST_BORROW_LOAD_FAST_BORROW": ("LOAD_FAST", "LOAD_FAST"),
    "STORE_FAST_LOAD_FAST": ("STORE_FAST", "LOAD_FAST"),
    "STORE_FAST_STORE_FAST": ("STORE_FAST", "STORE_FAST"),
}
_SYNONYMS = {"LOAD_METHOD": "LOAD_ATTR", "LOAD_FAST_BORROW": "LOAD_FAST"}
_CLASS_NOTES = {"__doc__", "__firstlineno__"}
_ALTERING_METHODS = {
    "add", "append", "appendleft", "clear", "discard", "extend", "insert", "pop", "popitem", "remove", "setdefault",
    "update",
}  # fmt: skip


class Reading(NamedTuple):
    """What the code of a function, and of the functions inside it, refers to.

    `attributes` has every name that could be a module's attribute. `imports` has the level and the name of each module
    imported in the body. `rebound` has the global and enclosing variables that are assigned to, and `altered` the
    variables whose items are assigned to or whose methods such as ``append`` are called.
    """

    globals: tuple[str, ...]
    attributes: tuple[str, ...]
    imports: tuple[tuple[int, str], ...]
    rebound: frozenset[str]
    altered: frozenset[str]


def steps(code: CodeType) -> list[tuple[str, Any]]:
    """The instructions with their arguments. A jump's argument is the number of the step that it leads to."""
    kept = _instructions(code)
    found: list[tuple[str, Any]] = []
    starts = []
    for instruction in kept:
        starts.append(len(found))
        if instruction.opname in _FUSED:
            found += zip(_FUSED[instruction.opname], divmod(instruction.arg or 0, 16), strict=True)
        else:
            found.append((_SYNONYMS.get(instruction.opname, instruction.opname), _argument(code, instruction)))
    offsets = [instruction.offset for instruction in kept]
    starts.append(len(found))

    def step_at(offset: int) -> int:
        return starts[bisect_left(offsets, offset)]

    for start, instruction in zip(starts, kept, strict=False):
        if instruction.opcode in dis.hasjrel:
            found[start] = (instruction.opname, step_at(instruction.argval))
    # A docstring splits a handler's range of instructions, so each step's handler is listed rather than the ranges.
    for entry in getattr(dis.Bytecode(code), "exception_entries", ()):
        guarded = range(step_at(entry.start), step_at(entry.end))
        found += [("HANDLED_AT", (step, step_at(entry.target))) for step in guarded]
    return found


def _instructions(code: CodeType) -> list[dis.Instruction]:
    kept: list[dis.Instruction] = []
    for instruction in dis.get_instructions(code):
        if instruction.opname == "STORE_NAME" and instruction.argval in _CLASS_NOTES:
            kept.pop()
        elif instruction.opname not in _IDLE:
            kept.append(instruction)
    return kept


def _argument(code: CodeType, instruction: dis.Instruction) -> Any:
    if instruction.opcode in dis.hasconst:
        return code.co_consts[instruction.arg or 0]
    return instruction.argval if instruction.opcode in dis.hasname else instruction.arg


@lru_cache(maxsize=4096)
def reading_of(code: CodeType) -> Reading:
    """The names that a function's code uses and alters."""
    used: dict[str, None] = {}
    attributes: dict[str, None] = {}
    imports, rebound, altered = [], set(), set()
    for inner in _nested(code):
        instructions = _instructions(inner)
        attributes |= dict.fromkeys(inner.co_names)
        for position, step in enumerate(instructions):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                used[step.argval] = None
            elif step.opname == "IMPORT_NAME":
                imports.append((instructions[position - 2].argval, step.argval))
            elif step.opname == "STORE_GLOBAL" or (step.opname == "STORE_DEREF" and step.argval in code.co_freevars):
                rebound.add(step.argval)
        altered |= _altered(instructions)
    return Reading(tuple(used), tuple(attributes), tuple(imports), frozenset(rebound), frozenset(altered))


def _altered(instructions: list[dis.Instruction]) -> set[str]:
    """The `name` of each ``name[key] = value`` and ``name.append(value)``."""
    found = set()
    loaded_at: dict[tuple[int | None, int | None], str] = {}
    for step, following in pairwise(instructions):
        if step.opname.startswith(("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST")) and isinstance(step.argval, str):
            loaded_at[_start(step)] = step.argval
            if following.opname in ("LOAD_ATTR", "LOAD_METHOD") and following.argval in _ALTERING_METHODS:
                found.add(step.argval)
        if following.opname in ("STORE_SUBSCR", "DELETE_SUBSCR") and _start(following) in loaded_at:
            found.add(loaded_at[_start(following)])
    return found


def _start(instruction: dis.Instruction) -> tuple[int | None, int | None]:
    """The line and column at which the instruction's expression begins."""
    place = instruction.positions
    return (place.lineno, place.col_offset) if place else (None, None)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
