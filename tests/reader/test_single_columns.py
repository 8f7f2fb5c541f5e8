"""What concerns one column leaves the others alone."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from simstudy.core import InputError
from simstudy.reader import read_table


@pytest.mark.parametrize("missing", [{"Status": 0}, {"status": [0, 9]}, "status=0", pd.Series({"status": 0})])
def test_a_missing_code_for_one_column(missing):
    sheet = read_table(pd.DataFrame({"status": [0, 1, 2], "copies": ["0", "1", "0"]}), missing=missing)
    np.testing.assert_array_equal(sheet.numbers("status"), [np.nan, 1, 2])
    assert sheet.labels("status").tolist() == [None, "1", "2"]
    assert sheet.numbers("copies").tolist() == [0, 1, 0]


def test_a_code_may_hold_an_equals_sign():
    sheet = read_table(pd.DataFrame({"dose": ["<=0.05", "n=0", "2"]}), missing=["<=0.05", "n=0"])
    np.testing.assert_array_equal(sheet.numbers("dose"), [np.nan, np.nan, 2])


@pytest.mark.parametrize("kind", ["dta", "parquet"])
def test_an_impossible_date_matters_only_if_its_column_is_used(tmp_path, kind):
    path, dose = tmp_path / f"data.{kind}", [0.1, 0.2, 0.6]
    if kind == "dta":
        frame = pd.DataFrame({"dose": dose, "visit": [22000.0, 22010.0, 99999999.0], "age": [1, 2, 3]})
        pytest.importorskip("pyreadstat").write_dta(frame, str(path), variable_format={"visit": "%td"})
    else:
        visit = pa.array([18000, 18010, 99999999], pa.int32()).cast(pa.date32())
        pyarrow.parquet.write_table(pa.table({"dose": dose, "visit": visit, "age": [1, 2, 3]}), path)
    sheet = read_table(path)
    assert (sheet.numbers("dose").tolist(), sheet.numbers("age").tolist()) == (dose, [1, 2, 3])
    with pytest.raises(InputError, match="'visit' cannot be read"):
        sheet.numbers("visit")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_a_matrix_in_a_column_of_an_r_file(tmp_path):
    pytest.importorskip("rdata")
    code = "d <- data.frame(dose = c(1, 2, 3)); d$z <- scale(d$dose); d$wide <- matrix(1:6, 3); saveRDS(d, 'd.rds')"
    subprocess.run(["Rscript", "-e", code], cwd=tmp_path, check=True)
    sheet = read_table(tmp_path / "d.rds")
    assert (sheet.numbers("dose").tolist(), sheet.numbers("z").tolist()) == ([1, 2, 3], [-1, 0, 1])
    with pytest.raises(InputError, match="'wide' cannot be read"):
        sheet.numbers("wide")
