"""The settings that the haplotype estimators share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypedDict

from simstudy.core import InputError, checks

PAPERS_GRID = (0.001, 0.006, 0.011, 0.016, 0.021, 0.026, 0.031, 0.036, 0.041, 0.046, 0.051)
MAX_NODES = 256


class SettingKeywords(TypedDict, total=False):
    """The attributes of `Settings`, as the keywords of an estimator."""

    haplotypes: Sequence[str] | None
    interactions: Sequence[str] | None
    rare: float
    slopes: str
    prevalence: str
    grid: Sequence[float]
    solver: str
    nodes: int


@dataclass(frozen=True)
class Settings:
    """The model, and how it is fitted. Each attribute is a keyword of the estimators.

    Attributes
    ----------
    haplotypes
        Those with a main effect for each copy, such as ``["A-C-T", "A-G-G+rare"]``: a plus sign joins
        several in one term, and ``rare`` is the pool. By default the study's candidates; failing those,
        every haplotype but the commonest that `interactions` does not name.
    interactions
        Those that interact with the exposure. By default the same.
    rare
        Haplotypes below this frequency are pooled, unless a term names them.
    slopes
        With several subtypes: ``separate`` for each, or ``common`` to all, as in the paper's equation 1.
    prevalence
        ``known`` takes the study's; ``grid`` searches for it; ``rare`` is the rare-disease approximation.
        ``auto`` is ``known`` if the study has one, and otherwise ``grid``.
    grid
        The prevalences searched, for each subtype. By default those of the paper's section 3.2.
    solver
        ``quasi_newton``, or the paper's far slower ``em``.
    nodes
        Quadrature nodes to begin with. They are doubled until that no longer moves the estimates.
    """

    haplotypes: Sequence[str] | None = None
    interactions: Sequence[str] | None = None
    rare: float = 0.01
    slopes: str = "separate"
    prevalence: str = "auto"
    grid: Sequence[float] = PAPERS_GRID
    solver: str = "quasi_newton"
    nodes: int = 8

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> "Settings":
        """Check an estimator's keywords."""
        for name in given:
            checks.choice("setting", name, [entry.name for entry in fields(cls)])
        raw = cls(**given)
        if isinstance(given.get("prevalence"), int | float):
            raise InputError("a known prevalence belongs to the data; the setting is auto, known, grid or rare")
        grid = sorted(set(checks.array("grid", raw.grid, (None,)).tolist()))
        if len(grid) < 2 or grid[0] <= 0 or grid[-1] >= 1:
            raise InputError(f"grid must list two or more prevalences between 0 and 1, not {raw.grid}")
        return cls(
            as_names(raw.haplotypes),
            as_names(raw.interactions),
            checks.number("rare", raw.rare, at_least=0, below=0.5),
            checks.choice("slopes", raw.slopes, ("separate", "common")),
            checks.choice("prevalence", raw.prevalence, ("auto", "known", "grid", "rare")),
            grid,
            checks.choice("solver", raw.solver, ("quasi_newton", "em")),
            checks.count("nodes", raw.nodes, at_least=8, at_most=MAX_NODES),
        )


def as_names(value: object) -> tuple[str, ...] | None:
    """A single name stands for a list of one."""
    if value is None:
        return None
    return tuple(map(str, value if isinstance(value, Sequence) and not isinstance(value, str) else [value]))
