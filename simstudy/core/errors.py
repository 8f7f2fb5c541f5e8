"""The ways things go wrong: a mistake in the input, a fit with no answer, and a run that cannot go on."""

import shlex
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake that the user can mend. The message names the cause and the fix."""


class FitError(ArithmeticError):
    """These data give this method no answer. A study records it as a result and goes on.

    Parameters
    ----------
    message
        Why there is no answer.
    status
        One word for the replicate table, such as ``no_root``, ``separation`` or ``singular``.
    """

    def __init__(self, message: str, status: str = "failed") -> None:
        super().__init__(message)
        self.status = status


class RunError(RuntimeError):
    """A study had to stop for a reason other than its input. What was stored is kept."""


class FatalError(RunError):
    """Stops the run even if it is raised inside a generator or an estimator, whose failure it is not."""


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a mistyped name: it suggests the nearest choice, or else lists them all."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = get_close_matches(str(name).lower(), by_lower_case, n=1)
    if near:
        advice = f"Did you mean '{by_lower_case[near[0]]}'?"
    elif by_lower_case:
        advice = f"Choose from: {', '.join(by_lower_case.values())}."
    else:
        advice = "There are none to choose from."
    return InputError(f"unknown {kind} '{name}'. {advice}")


def quoted_path(path: object) -> str:
    """A path as it must be typed in a command."""
    written = str(path)
    return shlex.quote(f"./{written}" if written.startswith("-") else written)
