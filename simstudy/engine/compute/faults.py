"""Telling a fault of the machine from a method's own failure."""

import errno
import re
import traceback

# The status of a fit that the machine failed. The next run of the study tries it again.
MACHINE_FAULT = "machine_fault"
_NAMES = ("ENOSPC", "EDQUOT", "ENOMEM", "EMFILE", "ENFILE", "EIO", "ESTALE")
_ERRNOS = {getattr(errno, name) for name in _NAMES if hasattr(errno, name)}
# Release 0.1.0 stored such faults as errors, with messages like these.
STORED_AS_ERROR = re.compile(rf"\w*MemoryError|OSError: \[Errno ({'|'.join(map(str, sorted(_ERRNOS)))})\]")


def is_machine_fault(error: BaseException | None) -> bool:
    """Whether an error, or one that caused it, comes from a lack of memory, from the disk or from numba's cache."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno in _ERRNOS):
            return True
        modules = (frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(error.__traceback__))
        if "numba.core.caching" in modules:
            return True
        error = error.__cause__ or error.__context__
    return False
