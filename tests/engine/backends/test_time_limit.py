"""A real Slurm's shortest time limit is a minute, so this test mostly sleeps."""

from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

STALLS = """

def stalls(rng, n):
    first_try = os.environ.get("SLURM_JOB_ID") and not os.environ.get("SLURM_RESTART_COUNT")
    if first_try and len(list(Path(os.environ["STORED"]).rglob("part-*"))) > 0:
        time.sleep(600)
    return normal(rng, n)
"""


@pytest.mark.system
def test_a_study_is_finished_through_a_time_limit_unattended(slurm, toy, rows, monkeypatch):
    Path("toy.py").write_text("from pathlib import Path\n" + Path("toy.py").read_text() + STALLS)
    monkeypatch.setenv("STORED", str(Path("a/replicates").absolute()))
    study = ("generator=toy.stalls", "pilot=false", "checkpoint_seconds=1e-9", "replicates=5")
    toy(*study, "out=local")
    toy(*study, "out=a", "backend=slurm", "slurm.tasks=1", "slurm.time=1", "slurm.wait=true")
    [log] = Path("a/_slurm").glob("*.log")
    assert "DUE TO TIME LIMIT" in log.read_text()
    assert "goes back into the queue (restart 1 of 5)" in log.read_text()
    assert "computed 9 replicates" in log.read_text()
    assert_frame_equal(rows("a"), rows("local"), check_exact=True)
