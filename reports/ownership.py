"""Recognising a report's files by their content, where no ledger lists them, as release 0.1.0 kept none."""

from pathlib import Path

from simstudy.core.outputs import Recogniser

_PAGE = b'<link rel="icon" href="data:,">'
_MARKS = (
    _PAGE, b"(Monte Carlo SE) from ", b"Estimates from ", b"Posterior summaries; this is not a simulation",
    b"No replicates are stored yet", b"scenario,condition,estimator,target,measure,", b"Matplotlib",
)  # fmt: skip


def beside(page: Path) -> Recogniser:
    """A table or figure is taken for ours only if the page that was written with it is ours too."""
    has_page = page.is_file() and _PAGE in page.read_bytes()[:400]
    return lambda content: has_page and any(mark in content for mark in _MARKS)
