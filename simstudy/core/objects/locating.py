"""Finding a user's function by its import path, and describing its errors."""

import traceback
from importlib import import_module
from pathlib import Path
from typing import Any

from .. import collection
from ..errors import InputError, unknown


def locate(target: object, role: str, also: type | tuple[type, ...] = ()) -> Any:
    """The function itself, given it or its import path. An object of a type in `also` will do as well."""
    if callable(target):
        return target
    if not isinstance(target, str) or "." not in target.strip("."):
        raise InputError(f"{role} must name a function as module.function, not {target!r}")
    module_name, name = target.rsplit(".", 1)
    try:
        with collection.importing(module_name):
            module = import_module(module_name)
    except ModuleNotFoundError as error:
        raise InputError(f"{role}: cannot import {module_name}: {error}") from None
    except Exception as error:
        raise InputError(f"{role}: importing {module_name} failed with {describe(error)}") from error
    function: object = getattr(module, name, None)
    if not (callable(function) or isinstance(function, also)):
        public = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        raise InputError(f"{role}: {unknown(f'function of {module_name}', name, public)}")
    return function


def describe(error: BaseException) -> str:
    """An exception on one line, with the innermost place in the user's or our own code."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [f for f in frames if "site-packages" not in f.filename and not f.filename.startswith("<frozen")]
    # An error from R says where in the R code it arose.
    frame = (own or frames)[-1] if frames and Path(frames[-1].filename).parent.name != "rbridge" else None
    place = f" (in {frame.name}, {Path(frame.filename).name}:{frame.lineno})" if frame else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"
