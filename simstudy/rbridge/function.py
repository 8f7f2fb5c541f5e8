"""A function in a file of R code, as an estimator or a generator."""

import hashlib
import os
import re
import uuid
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.core import FitError, InputError
from simstudy.core.errors import unknown

from . import conversion, process

# The words in the state of R's Mersenne Twister.
STATE_WORDS = 624


def r(file: str | os.PathLike[str], function: str) -> "RFunction":
    """A function written in R, to be used as an estimator, a generator or a setup.

    As an estimator it is called with a data frame and its settings. It returns a fitted model (anything with ``coef``
    and ``vcov``), an ``htest``, a data frame, or a named list of these. As a generator it is called with the
    parameters, and returns ``list(data = , truth = )``. R's random numbers are seeded from the replicate's stream.

    Parameters
    ----------
    file
        A file of R code. It is run once in each worker.
    function
        The name of a function that the file defines.

    Returns
    -------
    RFunction
        To be given to `simstudy.run`. In a scenario's file, ``methods.R:fit`` stands for ``r("methods.R", "fit")``.

    Examples
    --------
    >>> simstudy.run(generate, [simstudy.r("methods.R", "cox")])  # doctest: +SKIP
    """
    return RFunction(os.fspath(file), function)


def r_target(target: object) -> "RFunction | None":
    """The function that ``file.R:name`` stands for, if the target is written so."""
    written = re.fullmatch(r"(.+\.[Rr]):([^:/\\]+)", target) if isinstance(target, str) else None
    return r(written[1], written[2]) if written else None


class RFunction:
    """Make one with `r`. It holds its file's text, so every worker runs the code that the study began with.

    `versions` has those of R and of the packages that the code names.
    """

    def __init__(self, file: str, name: str) -> None:
        self.file, self.__name__ = file, name
        self.import_path = f"{Path(file)}:{name}"
        self.folder = os.getcwd()
        self.__doc__ = f"The R function {name} in {file}."
        self.read()

    def read(self) -> None:
        """Take the file as it is now."""
        path = Path(self.folder, self.file).expanduser()
        try:
            self.text = path.read_bytes().decode("utf-8-sig").replace("\r\n", "\n")
        except (OSError, UnicodeDecodeError) as error:
            raise InputError(f"cannot read {self.file}: {getattr(error, 'strerror', 'it is not UTF-8')}") from None
        self.token, self.digest = uuid.uuid4().hex, ""
        with process.lock:
            about = self._run_file(process.current())
        self.arguments: list[str] = about["arguments"].values
        self.versions = {"R": about["version"].values[0]}
        self.versions |= {f"R package {name}": version for name, version in about["packages"].as_dict().items()}

    def _run_file(self, r_process: process.RProcess) -> dict[str, Any]:
        folder = self.folder if os.path.isdir(self.folder) else os.getcwd()
        request = {
            "key": self.import_path,
            "name": self.__name__,
            "path": self.file,
            "text": self.text,
            "folder": folder,
        }
        try:
            answer = r_process.ask(request)
        except FitError as error:
            raise InputError(f"running {self.file} failed: {error}") from None
        if "error" in answer:
            raise InputError(f"running {self.file} failed: {_message(answer)}")
        about: dict[str, Any] = answer["value"].as_dict()
        if "functions" in about:
            raise unknown(f"function in {self.file}:", self.__name__, about["functions"].values)
        # R has parsed the code, so its comments and layout do not count.
        digest = hashlib.sha256("\n".join(about["code"].values).encode()).hexdigest()[:16]
        if self.digest not in ("", digest):
            raise InputError(f"a file that {self.file} sources has changed since this run began, or R's version has")
        self.digest = digest
        r_process.loaded[self.import_path] = self.token
        return about

    def prepare(self) -> process.RProcess:
        """Start R and run the file, unless that is done."""
        r_process = process.current()
        if r_process.loaded.get(self.import_path) != self.token:
            self._run_file(r_process)
        return r_process

    def identity_parts(self) -> list[str]:
        """What a fingerprint takes of this function."""
        return ["R", self.__name__, self.digest]

    def __call__(self, first: Any, rng: np.random.Generator | None = None, /, **arguments: Any) -> Any:
        """As an estimator, ``(data, rng, **settings)``; as a generator or a setup, ``(rng, **params)``."""
        is_estimator = not isinstance(first, np.random.Generator)
        stream = (rng or np.random.default_rng()) if is_estimator else first
        request = {
            "key": self.import_path,
            "name": self.__name__,
            "is_estimator": is_estimator,
            "seed": stream.bit_generator.random_raw(STATE_WORDS // 2).view(np.int32),
            "arguments": {".data": conversion.for_r(first), **arguments} if is_estimator else arguments,
        }
        with process.lock:
            answer = self.prepare().ask(request)
        for words in answer["warnings"].values:
            warnings.warn(" ".join(words.split()), UserWarning, stacklevel=2)
        if "error" in answer:
            message = _message(answer)
            raise MemoryError(message) if "cannot allocate" in message else FitError(message, "error")
        if is_estimator:
            return conversion.result_from_r(answer.get("value"))
        value = conversion.from_r(answer.get("value"))
        is_pair = isinstance(value, Mapping) and value.keys() == {"data", "truth"}
        return (value["data"], value["truth"]) if is_pair else value

    def __repr__(self) -> str:
        return f"simstudy.r({self.file!r}, {self.__name__!r})"


def _message(answer: Mapping[str, Any]) -> str:
    place = f" (in {answer['place'].values[0]})" if answer.get("place") else ""
    return f"R error: {' '.join(answer['error'].values[0].split())}{place}"
