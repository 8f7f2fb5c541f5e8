"""Reading an option's value: lists, numbers, and NAME=VALUE pairs."""

import argparse
import re
from collections.abc import Callable
from typing import Any

from simstudy.core.errors import InputError


def pieces(text: str) -> list[str]:
    """Split at the commas that are outside brackets and backticks."""
    return [piece.strip() for piece in re.findall(r"(?:`[^`]*`|\([^)]*\)|\[[^\]]*\]|[^,])+", text) if piece.strip()]


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number") from None


def numbers(text: str) -> float | list[float]:
    """One number, or a list of several."""
    values = [number(piece) for piece in pieces(text) or [text]]
    return values[0] if len(values) == 1 else values


def setting(text: str) -> Any:
    values = []
    for piece in pieces(text.strip("[]")):
        plain = {"true": True, "false": False, "null": None}.get(piece.lower(), piece)
        values.append(int(piece) if piece.isdecimal() else float(piece) if is_number(piece) else plain)
    return values[0] if len(values) == 1 and not text.startswith("[") else values


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text, re.IGNORECASE))


def pairs(convert: Callable[[str], Any]) -> type[argparse.Action]:
    """An option of the form NAME=VALUE, which may be repeated or hold several: ``a=1,b=2`` or ``a=a1,a2,b=b1,b2``."""

    class Pairs(argparse.Action):
        def __call__(self, parser: Any, namespace: argparse.Namespace, text: Any, option: str | None = None) -> None:
            found: list[list[str]] = []
            for piece in pieces(text) or [""]:
                if named := re.fullmatch(r"(.+)=([^=)]*)", piece):
                    found.append([named[1].strip(), named[2].strip()])
                elif found:
                    found[-1].append(piece)
                else:
                    raise InputError(f"{option} takes {self.metavar}, not '{text}'")
            given = dict(getattr(namespace, self.dest) or {})
            for name, *values in found:
                if name in given:
                    raise InputError(f"{option} gives {name} twice")
                try:
                    given[name] = convert(",".join(values))
                except argparse.ArgumentTypeError as error:
                    raise InputError(f"{option} {name}: {error}") from None
            setattr(namespace, self.dest, given)

    return Pairs
