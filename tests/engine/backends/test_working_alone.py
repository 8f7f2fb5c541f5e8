"""Brief work on built-in code starts no workers, unless `jobs` asks for them."""

import pytest

from simstudy.engine import runner
from simstudy.engine.backends.workers import LocalWorkers

STUDY = ("scenario=guo_table4_1", "estimators=[naive]", "replicates=6")


@pytest.fixture
def given_to_workers(monkeypatch):
    """The sizes of the chunks that would have gone to workers. They are computed in this process."""
    sizes = []

    def work(self, recipe, chunks):
        for segments, budget in chunks:
            sizes.append(sum(map(len, segments)))
            yield runner.compute(recipe, segments, budget)

    monkeypatch.setattr(LocalWorkers, "have_started", False)
    monkeypatch.setattr(LocalWorkers, "map", work)
    return sizes


def test_brief_work_is_done_alone_and_longer_work_is_handed_over(cli, rows, given_to_workers, monkeypatch):
    monkeypatch.setattr(runner, "BRIEF", float("inf"))
    cli(*STUDY, "out=alone")
    assert given_to_workers == []
    monkeypatch.setattr(runner, "BRIEF", 0)
    monkeypatch.setattr(runner, "FIRST_LOOK", 0)
    cli(*STUDY, "out=shared")
    assert sum(given_to_workers) == 12 * 6 - 2  # all but the pilot and the first look
    assert rows("alone").equals(rows("shared"))


def test_jobs_and_a_users_code_always_get_their_workers(toy, cli, given_to_workers, monkeypatch):
    monkeypatch.setattr(runner, "BRIEF", float("inf"))
    cli(*STUDY, "jobs=2")
    assert sum(given_to_workers) == 12 * 6 - 1
    given_to_workers.clear()
    toy("jobs=null")
    assert sum(given_to_workers) == 2 * 40 - 1
