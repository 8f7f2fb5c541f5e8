"""Pointing out code that does not repeat, or that gives every replicate the same data."""

from collections.abc import Sequence
from itertools import islice, product
from time import perf_counter
from typing import NamedTuple

from simstudy.core.objects import identity
from simstudy.engine.code import stamps
from simstudy.engine.compute.chunk import compute
from simstudy.engine.compute.recipe import Recipe
from simstudy.engine.compute.replicate import Replicates
from simstudy.engine.compute.rows import Rows, differences
from simstudy.engine.compute.sketch import are_alike, sketch_of
from simstudy.engine.config.grid import Cell

from .recheck import spread

# Each look is repeated until it has taken this many seconds, or this many times.
SECONDS, FITS, PAIRS, DRAWS = 0.15, 3, 6, 20
# A replicate that took longer than this is not computed a second time.
TOO_SLOW = 30.0

SAME_DATA = (
    "The generator gave the same data set in each of its first {} replicates, so the Monte Carlo SEs may mean "
    "nothing. Draw from its rng argument, not from a generator with a fixed seed."
)
UNREPEATABLE = (
    "{} does not give the same results twice, so this study cannot be repeated or checked. Draw every random number "
    "from the rng argument, and keep nothing from one call to the next."
)


class Cautions(NamedTuple):
    """`same_data` is a sentence or empty. `example` is a replicate that came out the same each time."""

    unrepeatable: set[str]
    same_data: str
    example: Rows | None


def unrepeatable(unit: str) -> str:
    return UNREPEATABLE.format(stamps.in_words(unit, capital=True))


def look(recipe: Recipe, cells: Sequence[Cell], first: Rows, replicates: int) -> Cautions:
    """Draw a few data sets twice, and fit the pilot's `first` replicate again."""
    if first.seconds > TOO_SLOW:
        return Cautions(set(), "", None)
    if not _draws_repeat(recipe, cells):
        return Cautions({stamps.GENERATOR}, "", None)
    found: set[str] = set()
    started = perf_counter()
    for _ in range(FITS):
        again = compute(recipe, first.done)
        found.update(map(stamps.estimator, differences(first.columns, again.columns)))
        if perf_counter() - started > SECONDS:
            break
    return Cautions(found, _same_data(recipe, cells, replicates), None if found else again)


def _draws_repeat(recipe: Recipe, cells: Sequence[Cell]) -> bool:
    started = perf_counter()
    for replicate, cell in islice(product(range(PAIRS), spread(cells)), PAIRS):
        replicates = recipe.replicates(cell)
        try:
            sketches = [sketch_of(replicates.generate(replicate)[0]) for _ in range(2)]
        except Exception:  # The run records the failure when it gets there.
            continue
        if not are_alike(*sketches):
            return False
        if perf_counter() - started > SECONDS:
            break
    return True


def _same_data(recipe: Recipe, cells: Sequence[Cell], replicates: int) -> str:
    """A cell may be constant by design, as with an SD of zero, so both ends of the grid must be."""
    counts = [_draws_alike(recipe.replicates(cell), replicates) for cell in spread(cells)[:2]]
    return SAME_DATA.format(min(counts)) if min(counts) > 1 else ""


def _draws_alike(cell: Replicates, replicates: int) -> int:
    """How many data sets were drawn and all found to be the same; 0 if they differ."""
    started, digests = perf_counter(), []
    for replicate in range(min(replicates, DRAWS)):
        try:
            digests.append(identity.Digester().digest(cell.generate(replicate)[0]))
        except Exception:
            return 0
        if digests[-1] != digests[0]:
            return 0
        if len(digests) > 1 and perf_counter() - started > 10 * SECONDS:
            break
    return len(digests)
