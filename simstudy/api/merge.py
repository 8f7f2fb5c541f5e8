"""Joining the results folders of one study."""

import os
from collections.abc import Iterable
from pathlib import Path

from simstudy.core import InputError, spans
from simstudy.core.errors import quoted_path
from simstudy.core.messages import counted, tell
from simstudy.core.options import option
from simstudy.engine.resuming.joining import other_versions
from simstudy.engine.resuming.merging import Merger
from simstudy.engine.storage import manifest, naming
from simstudy.engine.storage.store import Store

from .keys import FilePath
from .results import Results, load
from .status import requested


def merge(*folders: FilePath | Iterable[FilePath], out: FilePath) -> Results:
    """Join results folders of one study, such as its shards from machines that share no disk.

    A fit that several folders hold counts once, and must be the same in each. Folders with another seed, design or
    code are refused. The folders themselves are only read.

    Parameters
    ----------
    *folders
        The results folders, one by one or in a list. They may differ in their cells, estimators and replicates.
    out
        The folder to make.

    Returns
    -------
    Results
        Everything that the new folder holds. If the study is finished, its summary.csv is written too.

    Examples
    --------
    >>> merge("laptop", "server", out="whole").summary()  # doctest: +SKIP
    """
    given = [path for item in folders for path in ([item] if isinstance(item, str | os.PathLike) else item)]
    paths = list({path.resolve(): path for path in (Path(path).expanduser() for path in given)}.values())
    target = Path(out).expanduser()
    if not paths:
        raise InputError("name the results folders to merge")
    for path in paths:
        if target.resolve().is_relative_to(path.resolve()):
            raise InputError(f"merging leaves {path} as it is, so {option('out')} must be a folder outside it")
    merger = Merger(paths)
    for store in merger.stores:
        for remark in store.parts.remarks():
            tell(f"warning: {remark}")
        if versions := other_versions(merger.manifest, store.manifest):
            tell(f"{store.folder} was made with other versions: {versions}")
    if (target / manifest.FILE).exists():
        _check_merged_already(target, paths)
    else:
        naming.check_unused(target.absolute(), target)
        if target.exists() and any(target.iterdir()):
            raise InputError(f"{target} is not empty: choose a new folder for {option('out')}")
        merger.write(target.resolve())
    results = load(target)
    fits = spans.fits(merger.coverage)
    repeated = sum(spans.fits(store.parts.coverage) for store in merger.stores) - fits
    overlap = f"; {repeated:,} more stood twice and count once" if repeated else ""
    tell(f"{target} holds the {counted(fits, 'fit')} of {counted(len(paths), 'folder')}{overlap}")
    if results.store.parts.uncompared:
        tell(f"warning: {results.store.parts.remarks()[-1]}")
    _summarise(results.store)
    return results


def _summarise(store: Store) -> None:
    """Write the summaries if the study is finished. As in a run, they leave out what lies past a precision target."""
    limits: dict[str, int] = {}
    for _, counts, gaps in requested(store.folder, store.manifest, store.parts):
        if gaps:
            tell(f"the study is not finished: simstudy status {quoted_path(store.folder)} shows what is missing")
            return
        limits |= {condition: max(count, limits.get(condition, 0)) for condition, count in counts.items()}
    in_order = {condition: limits[condition] for condition in store.conditions if condition in limits}
    written = Results(Store(store.folder, in_order, parts=store.parts)).save()
    tell(f"wrote {' and '.join(map(str, written))}")


def _check_merged_already(target: Path, paths: list[Path]) -> None:
    """The same command may be given twice. Any other results folder is left as it is."""
    if any(Merger([target, *paths]).taken[1:]):
        raise InputError(
            f"{target} holds results already. To add to them, name it among the folders to merge, and choose a new "
            f"folder for {option('out')}"
        )
