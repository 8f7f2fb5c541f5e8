import signal
import sys
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal


def define(code):
    with Path("toy.py").open("a") as file:
        file.write(f"\n\n{code}\n")


def test_a_failure_is_recorded_counted_and_touches_no_other_estimator(toy, rows):
    result = toy("out=with", "estimators=[moody,mean]")
    toy("out=without", "estimators=[mean]")
    assert_frame_equal(rows("with").query("estimator == 'mean'").reset_index(drop=True), rows("without"))
    moody = rows("with").query("estimator == 'moody'")
    counts = moody["status"].value_counts()
    assert len(moody) == 80
    assert set(counts.index) == {"ok", "too_large", "error"}
    assert moody.query("status != 'ok'")[["estimate", "se", "lower", "upper"]].isna().all().all()
    assert f"moody failed in {counts['too_large']} of 80 replicates: the first value, " in result.stdout
    assert "is too large (the numbers vary)" in " ".join(result.stdout.split())
    assert "ZeroDivisionError: division by zero (in moody, toy.py:" in result.stdout
    summary = pd.read_csv("with/summary.csv").query("estimator == 'moody'")
    assert summary.query("measure == 'converged'")["value"].mean() == pytest.approx(counts["ok"] / 80)
    assert summary.query("measure == 'bias'")["n"].sum() == counts["ok"]


def test_a_mistake_stops_the_run_with_the_real_message_and_stores_nothing(toy):
    result = toy("estimators=[mean,broken]", "replicates=10000000", expect=1)
    assert "AttributeError" in result.stderr
    assert "no_such_attribute" in result.stderr
    assert "Traceback" not in result.stderr
    assert not Path("results").exists()


def test_a_method_that_never_finds_an_answer_is_a_result_beside_one_that_does(toy):
    define("def never(data, rng):\n    raise FitError('no root')")
    toy("estimator.never._target_=toy.never", "estimators=[never,mean]")
    never = pd.read_csv("results/toy/summary.csv").query("estimator == 'never'").set_index("measure")
    assert never.loc["converged", "value"].tolist() == [0, 0]
    assert never.loc[["bias", "coverage95"], "value"].isna().all()
    alone = toy("estimator.never._target_=toy.never", "estimators=[never]", "out=alone", expect=2)
    assert "never says: no root" in alone.stderr


@pytest.mark.parametrize(
    ("returned", "status", "message"),
    [
        ("{'mu': float('nan')}", "not_finite", "the estimate is nan"),
        ("{'mu': (float('inf'), 1)}", "not_finite", "the estimate is inf"),
        ("{'mu': (1, -1)}", "ok", "no SE: the estimator gave -1"),
        ("{'mu': (1, np.sqrt(-data[0]))}", "ok", "warning: invalid value encountered in sqrt"),
        ("Estimates('mu', 1, 1, status='diverged', message='gave up')", "diverged", "gave up"),
    ],
)
def test_an_answer_that_is_no_answer_does_not_pass_for_one(toy, rows, returned, status, message):
    define(f"def odd(data, rng):\n    return {returned} if data[0] > 0 else mean(data, rng)")
    toy("estimator.odd._target_=toy.odd", "estimators=[odd]")
    odd = rows("results/toy").query("message != ''")
    assert set(zip(odd["status"], odd["message"], strict=True)) == {(status, message)}
    assert odd[["se", "lower", "upper"]].isna().all().all()


def test_a_generator_that_fails_now_and_then_is_not_redrawn(toy, rows):
    define("def flaky(rng, n):\n    x = rng.normal(size=n)\n    assert x[0] < 1, 'unlucky'\n    return x, {'mu': 0}")
    toy("generator=toy.flaky", "out=a")
    frame = rows("a")
    failed = frame.query("status == 'generator_error'")
    assert len(frame) == 160
    assert 0 < len(failed) < 60
    assert failed["message"].str.startswith("AssertionError: unlucky").all()


def test_drawing_from_the_global_generator_is_pointed_out(toy):
    define("def careless(rng, n):\n    return np.random.normal(size=n), {'mu': 0}")
    assert "use the rng argument" in toy("generator=toy.careless", "replicates=2").stderr


@pytest.mark.system
def test_a_hung_or_crashing_fit_is_a_recorded_failure(toy, rows):
    small = ("grid.n=[20]", "replicates=16")
    toy(*small, "out=limited", "estimators=[hangs,mean,crashes,resampled]", "time_limit=1", "jobs=2")
    toy(*small, "out=plain")
    frame = rows("limited")
    by = dict(tuple(frame.groupby("estimator")))
    hung = by["hangs"].query("status == 'timeout'")
    assert 0 < len(hung) < 6
    assert by["crashes"].query("status == 'crashed'")["replicate"].tolist() == hung["replicate"].tolist()
    assert set(hung["message"]) == {"no answer within 1 s"}
    assert (frame["status"] != "ok").sum() == 2 * len(hung)
    assert_frame_equal(pd.concat([by["mean"], by["resampled"]], ignore_index=True), rows("plain"))


@pytest.mark.system
def test_a_fit_that_keeps_killing_workers_is_found_and_recorded(toy, rows):
    result = toy("grid.n=[20]", "replicates=16", "estimators=[crashes,mean]", "jobs=2")
    assert "a worker died" in result.stderr
    frame = rows("results/toy")
    assert len(frame) == 32
    assert set(frame["status"]) == {"ok", "crashed"}


def test_a_failure_of_one_target_leaves_the_others_standing(toy, rows):
    define(
        "def half(data, rng):\n    return Estimates(['mu', 'nu'], 1, 1, status=['ok', 'lost'], message=['', 'gone'])"
    )
    result = toy("estimator.half._target_=toy.half", "estimators=[half]")
    assert "half failed in 80 of 80 replicates: only for nu: gone" in result.stdout
    assert rows("results/toy").groupby("target")["estimate"].count().to_dict() == {"mu": 80, "nu": 0}


def test_an_interrupt_inside_a_finaliser_stops_the_run_without_a_traceback(run, monkeypatch):
    class Interrupts:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    def interrupted(data):
        Interrupts()
        return {"mu": data}

    reported = []
    monkeypatch.setattr(sys, "unraisablehook", reported.append)
    with pytest.raises(KeyboardInterrupt):
        run(lambda rng: (rng.random(), {"mu": 0.5}), [interrupted])
    assert reported == []
    assert sys.unraisablehook == reported.append
