"""What the commands share in reading their arguments and printing."""

import argparse
import shutil
import sys
from pathlib import Path
from typing import NoReturn

from simstudy.core.errors import InputError, unknown


class Parser(argparse.ArgumentParser):
    """Reports a mistake on one line, with a did-you-mean for a mistyped option."""

    def __init__(self, command: str, description: str | None, epilog: str | None = None) -> None:
        super().__init__(
            f"simstudy {command}".strip(),
            description=description,
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    def read(self, arguments: list[str]) -> argparse.Namespace:
        known, rest = self.parse_known_intermixed_args(arguments)
        for argument in rest:
            if argument.startswith("-"):
                options = [option for option in self._option_string_actions if option.startswith("--")]
                raise unknown("option", argument.partition("=")[0], options)
        if rest:
            self.error(f"unexpected argument '{rest[0]}'")
        return known

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def path(text: str) -> Path:
    """A path, whose ``~`` a shell leaves alone after an equals sign or between quotes."""
    return Path(text).expanduser()


def output_width() -> int:
    """The terminal's width; a file or a pipe gets room for a whole table."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else 200
