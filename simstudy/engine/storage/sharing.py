"""One run's part in a folder that shards share: dividing it, saying that a shard is done, and packing it at the end."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from simstudy.core import spans
from simstudy.core.messages import tell
from simstudy.engine.code.stamps import digest

from . import manifest, missing, packing, swapping
from .division import Division
from .parts import Parts, Share

# A shard divides the folder at most this often, however often other requests undo that.
DIVISIONS = 3


class Sharing:
    """`request` is as the manifest records it, and `shard` is the i and n of ``shard=i/n``.

    The division in force only decides where rows go. A run under another one is slower, and just as right.
    """

    def __init__(self, study: Path, request: Mapping[str, Any], shard: tuple[int, int]) -> None:
        self.study, self.request = study, request
        self.share = Share(Division.of(request, shard[1]), shard[0], request["estimators"]) if shard[1] > 1 else None
        self.key = digest([request["estimators"], request.get("left_out"), request["precision"]])
        self._stores = self._divisions = 0

    def prepare(self) -> None:
        """Before a shard reads the folder: if that would mean reading many parts, have them packed."""
        if self.share:
            with self._optional():
                packing.divide(self.study, self.share.division, only_if_crowded=True)

    def make_room(self, parts: Parts) -> None:
        """Before rows are stored: put this run's division in force. Later on, it gives way to one with more shards."""
        wanted = self.share.division if self.share else None
        is_finer = wanted is not None and (parts.division is None or parts.division.shards < wanted.shards)
        if parts.division != wanted and (not self._stores or (is_finer and self._divisions < DIVISIONS)):
            self._divisions += 1
            self._divide(parts, wanted)
        if self.share and parts.notes and not parts.is_whole and not self._stores:
            parts.notes.set_done(self.key, self.share.shard, False)
        self._stores += 1

    def hand_out(self, parts: Parts, division: Division, shards: Iterable[int]) -> None:
        """Make ready for some shards that are about to be queued."""
        self._divide(parts, division if division.shards > 1 else None)
        if parts.notes and parts.division == division:
            for shard in parts.notes.done(self.key).intersection(shards):
                parts.notes.set_done(self.key, shard, False)

    def _divide(self, parts: Parts, division: Division | None) -> None:
        with self._optional():
            packing.divide(self.study, division)
        parts.catch_up()

    def left_to_others(self, parts: Parts, lacking: Callable[[], Iterable[tuple[str, int, int]]]) -> int:
        """Note that this shard is done, and count what is `lacking` from the shards that have not said so."""
        parts.catch_up()
        if not (self.share and parts.notes and parts.division == self.share.division):
            return 0
        # Each shard writes its note before it reads the others', so the last of them sees them all.
        parts.notes.set_done(self.key, self.share.shard, True)
        done = parts.notes.done(self.key) | {self.share.shard}
        return self.share.division.count_outside(done, lacking())

    def gather(self, parts: Parts) -> None:
        """Before the last shard reads every part: pack them, so that each is opened as seldom as can be."""
        if parts.notes and parts.division:
            with self._optional():
                packing.gather(self.study, parts.notes, parts.division)

    def compact(self, parts: Parts) -> None:
        """Once this request is finished, leave few files. Shards that may be at work on another keep their division."""
        wanted = missing.least_wanted(manifest.read(self.study)["requests"]) if parts.division else {}
        division = parts.division if spans.without(wanted, parts.coverage) else None
        is_divided = division is None and bool(parts.listings[parts.top].folders)
        if is_divided or packing.is_crowded(parts) or swapping.has_leftovers(self.study):
            with self._optional():
                packing.compact(parts, division)

    @contextmanager
    def _optional(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            tell(f"the parts are left as they are, since they cannot be repacked: {error.strerror or error}")
