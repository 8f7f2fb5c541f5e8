import numpy as np
import pyarrow.parquet as pq
import pytest

from simstudy.core import RunError, spans
from simstudy.engine.compute.chunk import compute
from simstudy.engine.compute.recipe import Recipe
from simstudy.engine.compute.rows import Segment
from simstudy.engine.config.study import Study
from simstudy.engine.storage import files, writing
from simstudy.engine.storage.division import NO_SHARD, Division
from simstudy.engine.storage.parts import Parts

STUDY = Study.build(
    "s", lambda rng: (rng.random(), {"x": 0.5}), dict.fromkeys("ab", lambda data, rng: {"x": data}), replicates=60
)


def writer(folder, stamp="x"):
    return Parts(folder, {"study": {"axes": {}}, "code": {"generator": {"stamps": [stamp], "retired": []}}}).scan()


def add(parts, names, start, stop):
    rows = compute(Recipe.of(STUDY, None), [Segment(STUDY.cells[0], names, start, stop)])
    writing.add(parts, rows.table(parts.schema), rows.coverage)


def test_writers_that_know_nothing_of_each_other_store_each_row_once(tmp_path):
    (tmp_path / "replicates").mkdir()
    rng = np.random.default_rng(1)
    writers = [writer(tmp_path) for _ in range(3)]
    offered = set()
    for _ in range(25):
        names, start = [("a",), ("b",), ("a", "b")][rng.integers(3)], int(rng.integers(50))
        add(writers[rng.integers(3)], names, start, start + 6)
        offered |= {(name, replicate) for name in names for replicate in range(start, start + 6)}
    stored = pq.read_table(tmp_path / "replicates").to_pandas()
    assert sorted(zip(stored["estimator"], stored["replicate"], strict=True)) == sorted(offered)


@pytest.mark.parametrize("earlier", [0, 1], ids=["new part", "growing part"])
@pytest.mark.parametrize("step", [(files, "draft"), (files, "cancel_drafts"), (writing, "_put")], ids=lambda s: s[1])
def test_a_writer_that_is_overtaken_at_any_step_tries_again(tmp_path, monkeypatch, step, earlier):
    (tmp_path / "replicates").mkdir()
    slow, fast = writer(tmp_path), writer(tmp_path)
    if earlier:
        add(slow, ("a",), 0, earlier)
    real, rivals = getattr(*step), [lambda: add(fast, ("a",), 5, 10)]

    def overtaken(*arguments, **keywords):
        if rivals:
            rivals.pop()()
        return real(*arguments, **keywords)

    monkeypatch.setattr(*step, overtaken)
    add(slow, ("a",), 0, 8)
    assert sorted(pq.read_table(tmp_path / "replicates")["replicate"].to_pylist()) == list(range(10))


def test_a_part_grows_to_a_limit_and_a_reader_keeps_to_what_it_scanned(tmp_path, monkeypatch):
    (tmp_path / "replicates").mkdir()
    monkeypatch.setattr(writing, "GROWS_TO", 20)
    parts = writer(tmp_path)
    add(parts, ("a",), 0, 5)
    reader = writer(tmp_path)
    for start in range(5, 50, 5):
        add(parts, ("a",), start, start + 5)
    paths = sorted((tmp_path / "replicates").iterdir())
    assert [pq.read_metadata(path).num_rows for path in paths] == [20, 20, 10]
    assert reader.read(paths[0])["replicate"].to_pylist() == list(range(5))


@pytest.mark.parametrize("whole_cells", [False, True])
@pytest.mark.parametrize(("shards", "replicates"), [(2, 7), (5, 23), (9, 4)])
def test_a_division_files_each_row_under_the_shard_that_computes_it(shards, replicates, whole_cells):
    division = Division(shards, ("x", "y", "z"), replicates, whole_cells)
    pieces = division.split({(condition, "a"): [(0, replicates + 2)] for condition in "wxyz"})
    beyond = {(condition, "a"): [(replicates, replicates + 2)] for condition in "xyz"}
    assert pieces.pop(NO_SHARD) == beyond | {("w", "a"): [(0, replicates + 2)]}
    for index in range(1, shards + 1):
        own = {(condition, "a"): [span] for condition, span in division.ranges(index).items() if span[0] < span[1]}
        assert pieces.get(index, {}) == own
        left = division.count_outside({index}, [(condition, 0, replicates) for condition in "xyz"])
        assert left == 3 * replicates - spans.size(division.ranges(index).values())


def test_a_writer_with_other_settings_is_stopped(tmp_path):
    (tmp_path / "replicates").mkdir()
    first, second = (writer(tmp_path, stamp) for stamp in "xy")
    add(first, ("a",), 0, 2)
    with pytest.raises(RunError, match="other settings or code"):
        add(second, ("a",), 2, 4)


def test_spans_agree_with_sets():
    rng = np.random.default_rng(2)
    for _ in range(200):
        given = np.sort(rng.integers(0, 30, (4, 2))).tolist()
        within = tuple(np.sort(rng.integers(0, 30, 2)).tolist())
        lacking = set(range(*within)) - {i for span in given for i in range(*span)}
        assert [i for gap in spans.gaps(within, spans.union(given)) for i in range(*gap)] == sorted(lacking)
        grown = spans.union(given)
        spans.insert(grown, [within])
        assert grown == spans.union([*given, within])
