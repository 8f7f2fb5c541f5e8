"""Results from other software, in the shapes that people have them."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import simstudy

WIDE = pd.DataFrame({"a": [0.4, 0.7, 0.9], "a_se": 0.1, "b": [0.4, 0.5, 0.6], "b_se": [0.2, 0.3, 0.4]})


def test_a_column_for_each_method_equals_a_row_for_each(cli):
    long = pd.concat([WIDE[[m, f"{m}_se"]].set_axis(["estimate", "se"], axis=1).assign(method=m) for m in "ab"])
    expected = simstudy.summarize(long, estimate="estimate", se="se", method="method", truth=0.5).summary()
    wide = simstudy.summarize(WIDE, estimate=["a", "b"], se={"b": "b_se", "a": "a_se"}, truth=0.5)
    pd.testing.assert_frame_equal(wide.summary(), expected)
    WIDE.to_csv("data.csv", index=False)
    printed = cli("summarize", "data.csv", "--estimate", "a,b", "--se", "a_se,b_se", "--truth", 0.5).stdout
    assert printed.replace("data.csv", "data").strip() == str(wide).strip()
    with pytest.raises(simstudy.InputError, match="a column for each method: a, b"):
        simstudy.summarize(WIDE, estimate=["a", "b"], se="a_se")


def test_p_values_alone_give_rejection_rates_to_compare_with_a_paper():
    tests = pd.DataFrame({"old": [0.004, 0.03, 0.08, 0.5] * 50, "new": [0.2, None, 0.001, 0.9] * 50})
    paper = pd.DataFrame({"estimator": ["old", "new"], "measure": "rejection10", "value": 0.75, "replicates": 1000})
    findings = simstudy.summarize(tests, p_value=["old", "new"], published=paper)
    summary = findings.summary(measures=["rejection01", "rejection10"])
    assert summary["value"].tolist() == pytest.approx([1 / 4, 3 / 4, 1 / 3, 1 / 3])
    assert summary["n"].tolist() == [200, 200, 150, 150]
    assert findings.compare()["verdict"].tolist() == ["agrees", "differs"]


@pytest.mark.parametrize("save", ["saveRDS(fits, 'fits.rds')", "other <- 1:3; save(fits, other, file = 'fits.rda')"])
def test_files_that_r_saved(save, cli, needs, tmp_path):
    needs(shutil.which("Rscript"), "R")
    made = "fits <- data.frame(b = c(0.1, 1/3, NA, 2), n = 5L, m = factor(c('new', 'new', 'old', 'old')))"
    subprocess.run(["Rscript", "-e", f"{made}; {save}"], check=True)
    findings = simstudy.summarize(next(tmp_path.glob("fits.*")), estimate="b", method="m", by="n")
    means = findings.summary(measures="mean")
    assert means[["condition", "estimator", "n"]].to_numpy().tolist() == [["n=5", "new", 2], ["n=5", "old", 1]]
    assert means["value"].tolist() == [(0.1 + 1 / 3) / 2, 2]


@pytest.mark.parametrize("truth", [{"a": 1.0}, [1.0, 2.0], np.array([1.0]), pd.Series({"a": 1.0})])
def test_several_true_values_are_refused_with_the_remedy(truth):
    with pytest.raises(simstudy.InputError, match="put them in a column"):
        simstudy.summarize(pd.DataFrame({"estimate": [1.0, 2.0, 3.0]}), estimate="estimate", truth=truth)
