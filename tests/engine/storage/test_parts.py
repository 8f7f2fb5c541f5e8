import numpy as np
import pyarrow.parquet as pq
import pytest

from simstudy.core import RunError, spans
from simstudy.engine.compute.chunk import compute
from simstudy.engine.compute.recipe import Recipe
from simstudy.engine.compute.rows import Segment
from simstudy.engine.config.study import Study
from simstudy.engine.storage.parts import Parts

STUDY = Study.build(
    "s", lambda rng: (rng.random(), {"x": 0.5}), dict.fromkeys("ab", lambda data, rng: {"x": data}), replicates=60
)


def writer(folder, stamp="x"):
    return Parts(folder, {"study": {"axes": {}}, "code": {"generator": {"stamps": [stamp], "retired": []}}})


def add(parts, names, start, stop):
    rows = compute(Recipe.of(STUDY, None), [Segment(STUDY.cells[0], names, start, stop)])
    parts.add(rows.table(parts.schema), rows.coverage)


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


def test_a_writer_that_loses_the_race_for_a_number_tries_again(tmp_path, monkeypatch):
    (tmp_path / "replicates").mkdir()
    slow, fast = writer(tmp_path), writer(tmp_path)
    catch_up, rivals = slow.catch_up, [lambda: add(fast, ("a",), 2, 5)]
    monkeypatch.setattr(slow, "catch_up", lambda: (catch_up(), rivals and rivals.pop()()))
    add(slow, ("a",), 0, 8)
    assert sorted(pq.read_table(tmp_path / "replicates")["replicate"].to_pylist()) == list(range(8))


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
