"""The scenario and estimator files: ours, and those in the user's own ``conf`` folder."""

import codecs
import re
from importlib import import_module
from pathlib import Path

from simstudy.core.errors import InputError, unknown

BUILT_IN = Path(str(import_module("simstudy.conf").__file__)).resolve().parent


class Catalogue:
    """Looks configs up by name. `folder` is the user's config folder, by default ``./conf``."""

    def __init__(self, folder: str | Path | None = None) -> None:
        own = Path(folder or "conf").resolve()
        if folder is not None and not own.is_dir():
            raise InputError(f"the config folder {folder} does not exist")
        # In a checkout of simstudy itself ./conf is the built-in folder, or a copy of the installed one.
        is_ours = (own / "__init__.py").is_file() and (own.parent / "simstudy" / "engine").is_dir()
        self.own = own if own.is_dir() and own != BUILT_IN and not is_ours else None

    def scenarios(self) -> dict[str, Path]:
        """Every scenario. A file whose name starts with an underscore is only a base for others."""
        return _files(BUILT_IN / "scenario") | self.own_scenarios()

    def own_scenarios(self) -> dict[str, Path]:
        return _files(self.own / "scenario") if self.own else {}

    def check_scenario(self, name: str) -> None:
        """Refuse a name that is unknown, or that Hydra would silently take for the built-in scenario."""
        if name not in self.scenarios():
            raise unknown("scenario", name, self.scenarios())
        path = self.own_scenarios().get(name)
        if path and name in _files(BUILT_IN / "scenario"):
            raise InputError(f"{path} has the name of a built-in scenario: rename the file")
        if path and not is_global(yaml_text(path)):
            raise InputError(f"{path} must begin with the line: # @package _global_")

    def families(self) -> list[str]:
        return sorted(path.name for path in (BUILT_IN / "estimator").iterdir() if _files(path))

    @staticmethod
    def built_in_estimators(family: str) -> dict[str, Path]:
        return _files(BUILT_IN / "estimator" / family)

    def estimators(self, family: str | None) -> dict[str, Path]:
        """The estimators that a scenario of this family can name; the user's suit every family."""
        if family is not None and family not in self.families():
            raise unknown("family", family, self.families())
        built_in = self.built_in_estimators(family) if family else {}
        own = _files(self.own / "estimator") if self.own else {}
        if clashing := sorted(own.keys() & built_in.keys()):
            raise InputError(f"{own[clashing[0]]} has the name of a built-in estimator: rename it")
        return built_in | own


def yaml_text(path: Path, errors: str = "strict") -> str:
    """A config file's text, however an editor has saved it."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        return re.sub(r"\r\n?", "\n", content.decode(encoding, errors))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is neither UTF-8 nor UTF-16. Save the file as UTF-8") from None


def is_global(text: str) -> bool:
    """Whether ``# @package _global_`` stands above a file's first key. Other comments and ``---`` may precede it."""
    return bool(re.match(r"(?:[ \t]*(?:#.*|---.*|%.*)?\n)*?(?:---)?[ \t]*#[ \t]*@package[ \t]+_global_", text))


def description(estimator_file: Path) -> str:
    """The comment on its first line."""
    found = re.match(r"# *(.*)", yaml_text(estimator_file, errors="replace").removeprefix("---").lstrip())
    return found[1] if found else ""


def _files(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.yaml")) if path.stem[0] not in "._"}
