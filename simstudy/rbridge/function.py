"""A function in a file of R code, as an estimator or a generator."""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simstudy.core import FitError, InputError
from simstudy.core.errors import FatalError, unknown
from simstudy.core.messages import Message, note

from . import conversion, process, results, usage
from .conversion import RValue

# The words in the state of R's Mersenne Twister.
STATE_WORDS = 624
AS_IS = ":as_is"


def r(file: str | os.PathLike[str], function: str, *, as_is: bool = False) -> "RFunction":
    """A function written in R, to be used as an estimator, a generator or a setup.

    As an estimator it is called with a data frame and its settings. It returns a fitted model, a test, a table, or a
    named list of these. As a generator it is called with the parameters, and returns ``list(data = , truth = )``. R's
    random numbers are seeded from the replicate's stream.

    Parameters
    ----------
    file
        A file of R code. Each worker runs it once, in a global environment of its own.
    function
        The name of a function that the file defines.
    as_is
        For a generator: its data reach R estimators exactly as it returns them. Otherwise only a data frame does, and
        vectors, matrices and lists are made into data frames. For an estimator: it gets any generator's data so.

    Returns
    -------
    RFunction
        To be given to `simstudy.run`. In a scenario's file, ``methods.R:fit`` stands for ``r("methods.R", "fit")``,
        and ``methods.R:draw:as_is`` for ``r("methods.R", "draw", as_is=True)``.

    Examples
    --------
    >>> simstudy.run(generate, [simstudy.r("methods.R", "cox")])  # doctest: +SKIP
    """
    return RFunction(os.fspath(file), function, as_is)


def r_target(target: object) -> "RFunction | None":
    """The function that ``file.R:name`` stands for, if the target is written so."""
    written = re.fullmatch(r"(.+\.[Rr]):([^:/\\]+)(:\w*)?", target) if isinstance(target, str) else None
    if written and written[3] not in (None, AS_IS):
        raise InputError(f"in {target}, only {AS_IS} can follow the function's name")
    return r(written[1], written[2], as_is=bool(written[3])) if written else None


class _Loaded(NamedTuple):
    """What an R process has run: a file's text, the digest of all its code, and those of the files that it used."""

    text: str
    digest: str
    sources: dict[str, str]


class RFunction:
    """Make one with `r`. It holds its file's text, so every worker runs the code that the study began with.

    `path` is the file's absolute path. `used` has the files and packages that running it used.
    """

    def __init__(self, file: str, name: str, as_is: bool = False) -> None:
        self.file, self.__name__, self.as_is = file, name, as_is
        self.import_path = f"{Path(file).as_posix()}:{name}{AS_IS if as_is else ''}"
        self.folder = os.getcwd()
        self.path = str(Path(self.folder, Path(file).expanduser()).resolve())
        self.__doc__ = f"The R function {name} in {file}."
        self.read()

    @property
    def _key(self) -> tuple[str, str]:
        return self.folder, self.path

    @property
    def versions(self) -> dict[str, str]:
        """The versions of R and of the packages that are loaded once the file has run."""
        return self.used.versions

    def read(self) -> None:
        """Take the file, and all that it sources, as they are now."""
        try:
            self.text = Path(self.path).read_bytes().decode("utf-8-sig").replace("\r\n", "\n")
        except (OSError, UnicodeDecodeError) as error:
            raise InputError(f"cannot read {self.file}: {getattr(error, 'strerror', 'it is not UTF-8')}") from None
        with process.lock:
            loaded = process.current(self._key).loaded
            if loaded and not all(usage.is_unchanged(path, digest) for path, digest in loaded.sources.items()):
                process.end(self._key)
            usage.seen().sources.pop(self.path, None)
            r_process = self._loaded_process()
            about = r_process.ask({"task": "describe", "name": self.__name__})["value"].as_dict()
        if "functions" in about:
            raise unknown(f"function in {self.file}:", self.__name__, about["functions"].values)
        self.digest: str = r_process.loaded.digest
        self.arguments: list[str] = about["arguments"].values
        self.used = usage.Usage({self.path: dict(r_process.loaded.sources)}, dict(usage.seen().versions))
        usage.seen().add(self.used)

    def _loaded_process(self) -> process.RProcess:
        """The process that has run this text of the file, started if need be."""
        r_process = process.current(self._key)
        if r_process.loaded and r_process.loaded.text == self.text:
            return r_process
        if r_process.loaded:
            process.end(self._key)
            r_process = process.current(self._key)
        folder = self.folder if os.path.isdir(self.folder) else os.getcwd()
        answer: dict[str, Any] = {}
        try:
            answer = r_process.ask({"task": "run", "path": self.file, "text": self.text, "folder": folder})
            _raise_any_error(answer)
        except FitError as error:
            process.end(self._key)
            # R says which file it could not open only in a warning.
            warning = f", after the warning: {answer['warnings'].values[-1]}" if "warnings" in answer else ""
            raise InputError(f"running {self.file} failed: {error}{warning}") from None
        except MemoryError:
            process.end(self._key)
            raise
        about = answer["value"].as_dict()
        inputs = {path: usage.bytes_digest(path) for path in about["inputs"].values}
        r_process.loaded = _Loaded(self.text, usage.digest_of(about["code"].values), inputs | dict(_sources(answer)))
        usage.seen().versions |= _versions(answer)
        return r_process

    def prepare(self) -> process.RProcess:
        """Start R and run the file, unless that is done. If it is no longer the same code, the run must stop."""
        r_process = process.current(self._key)
        if r_process.loaded and (r_process.loaded.text, r_process.loaded.digest) == (self.text, self.digest):
            return r_process
        try:
            r_process = self._loaded_process()
        except InputError as error:
            self.used.check_files()
            raise FatalError(f"{error}. It ran when the study began. What was stored is sound") from None
        usage.seen().add(self.used)
        self.used.check_files()
        if r_process.loaded.digest != self.digest:
            raise FatalError(
                f"a file that {self.file} sources has changed since this run began, or R's version has. What was "
                "stored is sound"
            )
        return r_process

    def identity_parts(self) -> list[str]:
        """What a fingerprint takes of this function."""
        return ["R", self.__name__, self.digest]

    def __call__(self, first: Any, rng: np.random.Generator | None = None, /, **arguments: Any) -> Any:
        """As an estimator, ``(data, rng, **settings)``; as a generator or a setup, ``(rng, **params)``."""
        if isinstance(first, np.random.Generator):
            value = self.draw(first, **arguments)
            if isinstance(value, tuple):
                return conversion.in_python(value[0]), value[1]
            return {k: v.in_python() for k, v in value.items()} if isinstance(value, dict) else value.in_python()
        reshapes = isinstance(first, RValue) and not (first.is_table or first.as_is or self.as_is)
        if isinstance(first, RValue):
            self._explain_shape(first, reshapes)
        data = first if self.as_is or isinstance(first, RValue) else conversion.for_r(first)
        value = self._call(rng or np.random.default_rng(), {".data": data, **arguments}, True, reshapes)
        return results.result_from_r(value)

    def _explain_shape(self, data: RValue, reshapes: bool) -> None:
        if reshapes:
            note(
                f"the data from {data.source} are not a data frame, so R estimators get them as one, or as a list of "
                "them. To pass them on unchanged, write simstudy.r(file, name, as_is=True) for the generator, or "
                f"{data.source}{AS_IS} in a scenario file"
            )
        for name in data.matrices:
            if f"{name}_1" in self.text:
                note(f"{self.file} mentions {name}_1, but R estimators get the matrix column whole: write {name}[, 1]")

    def draw(self, rng: np.random.Generator, /, **params: Any) -> "tuple[RValue, Any] | dict[str, RValue] | RValue":
        """Call a generator or a setup, and keep its values as R made them: ``(data, truth)``, or a setup's dict."""
        value = self._call(rng, params, is_estimator=False).as_dict()
        if "whole" in value:
            return RValue.of(value["whole"], self.import_path, self.as_is)
        entries = {k: RValue.of(v, self.import_path, self.as_is) for k, v in value["entries"].as_dict().items()}
        if entries.keys() == {"data", "truth"}:
            return entries["data"], conversion.as_truth(entries["truth"].in_python())
        return entries

    def _call(
        self, rng: np.random.Generator, arguments: dict[str, Any], is_estimator: bool, reshapes: bool = False
    ) -> Any:
        request = {
            "task": "call",
            "name": self.__name__,
            "is_estimator": is_estimator,
            "reshapes": reshapes,
            "seed": rng.bit_generator.random_raw(STATE_WORDS // 2).view(np.int32),
            "arguments": {name: own.exact if isinstance(own, RValue) else own for name, own in arguments.items()},
            "serialized": [name for name, own in arguments.items() if isinstance(own, RValue)] or None,
        }
        with process.lock:
            answer = self.prepare().ask(request)
            for path, digest in _sources(answer):
                usage.seen().add(usage.Usage({self.path: {path: digest}}))
            usage.seen().versions |= _versions(answer)
        for part, category in (("warnings", UserWarning), ("messages", Message)):
            for words in answer[part].values if part in answer else ():
                warnings.warn(" ".join(words.split()), category, stacklevel=3)
        _raise_any_error(answer)
        return answer.get("value")

    def __repr__(self) -> str:
        return f"simstudy.r({self.file!r}, {self.__name__!r}{', as_is=True' if self.as_is else ''})"


def _sources(answer: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The files that R has sourced for the first time, or with new content, each with the digest of its code."""
    found = zip(answer["sources"].names, answer["sources"].values, strict=True) if "sources" in answer else ()
    return [(path, usage.CODE_DIGEST + usage.digest_of(code.values)) for path, code in found]


def _versions(answer: Mapping[str, Any]) -> dict[str, str]:
    return dict(answer["versions"].as_dict()) if "versions" in answer else {}


def _raise_any_error(answer: Mapping[str, Any]) -> None:
    if "error" not in answer:
        return
    words, kind = " ".join(answer["error"].values[0].split()), answer["kind"] and answer["kind"].values[0]
    if kind == "refusal":
        raise InputError(words)
    message = f"R error: {words}" + (f" (in {answer['place'].values[0]})" if answer["place"] else "")
    raise MemoryError(message) if kind == "memory" else FitError(message, "error")
