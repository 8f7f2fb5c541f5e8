"""A table saved in any usual way gives the same columns, or a message that names the place and the cause."""

import sys

import numpy as np
import pandas as pd
import pytest

from simstudy.core import InputError
from simstudy.reader import limits, read_table

CLEAN = "set,case,log dose,site\n1,1,-0.5,Malmö\n1,0,12.25,Lund\n2,1,,Lund\n2,0,1250.5,Malmö\n"
WANTED = ["set", "case", "log_dose", "site"]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
FRAME = pd.DataFrame(
    {"set": [1, 1, 2, 2], "case": [1, 0, 1, 0], "log_dose": [-0.5, 12.25, None, 1250.5]}
    | {"site": ["Malmö", "Lund", "Lund", "Malmö"]}
)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        (tmp_path / "data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(tmp_path / "data.csv", **{"wanted": WANTED} | options)

    return write_and_read


def assert_clean(sheet):
    np.testing.assert_array_equal(sheet.numbers("log_dose"), [-0.5, 12.25, np.nan, 1250.5])
    assert sheet.labels("set").tolist() == ["1", "1", "2", "2"]
    assert sheet.labels("site").tolist() == ["Malmö", "Lund", "Lund", "Malmö"]
    assert sheet.yes_no("case").tolist() == [1, 0, 1, 0]
    assert sheet.is_text("site")
    assert not sheet.is_text("log_dose")


SAVED = {
    "clean": CLEAN,
    **{codec: CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "two encodings": CLEAN.replace("site", "site,µg ±")
    .replace("d\n", "d,\n")
    .replace("ö\n", "ö,\n")
    .encode()
    .replace(b"\xc3\xb6", b"\xf6", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace("log dose", '"log dose"').replace(",,", ",NA,").replace(",", "  "),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1250", "1.250"),
    "thousands spaces": SEMICOLONS.replace("1250", "1\u00a0250"),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "sep line": "sep=;\n" + SEMICOLONS,
    "title": "Doses, by site\nExported:,today\n\n" + CLEAN,
    "empty rows": CLEAN.replace("Lund\n", "Lund\n,,,\n  \n"),
    "padding": CLEAN.replace(",", " , ").replace("Lund", '"Lund" '),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "names": CLEAN.replace("set,case,log dose", "SET ,Case,Log_Dose"),
    "NA": CLEAN.replace(",,", ",NA,"),
    "point": CLEAN.replace(",,", ",.,"),
    "yes and no": CLEAN.replace("1,1,", "1,Yes,").replace("2,1,", "2,yes,").replace(",0,", ",NO,"),
    "whole numbers": CLEAN.replace("1,1,", "1.0,1.0,").replace("2,0", "2.0e+00,0e0"),
    "typography": CLEAN.replace("-", "\u2212").replace("12.", "\uff11\uff12.").replace("ö", "o\u0308", 1),
    "totals": CLEAN + "Total,2,1262.25,\nSource: the county registry\n",
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("wanted", [WANTED, []], ids=["names known", "names unknown"])
def test_text_as_people_save_it(read, form, wanted):
    assert_clean(read(SAVED[form], wanted=wanted))


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "dta", "sav", "xpt"])
def test_typed_formats(tmp_path, suffix):
    path = tmp_path / f"data.{suffix}"
    if suffix == "parquet":
        FRAME.to_parquet(path)
    elif suffix == "xlsx":
        pytest.importorskip("openpyxl")
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"About": ["nothing"]}).to_excel(book, sheet_name="Read me")
            FRAME.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
    else:
        getattr(pytest.importorskip("pyreadstat"), "write_" + suffix.replace("xpt", "xport"))(FRAME, str(path))
    assert_clean(read_table(path, wanted=WANTED))
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="damaged"):
        read_table(path)


def test_data_frames():
    for frame in (FRAME, FRAME.convert_dtypes(), FRAME.set_index("set").astype({"site": "category", "case": bool})):
        assert_clean(read_table(frame))


def test_value_labels_say_which_code_is_a_case(tmp_path):
    labels = {"case": {1: "control", 2: "case"}}
    frame = FRAME.assign(case=FRAME["case"] + 1)
    pytest.importorskip("pyreadstat").write_sav(frame, str(tmp_path / "a.sav"), variable_value_labels=labels)
    assert_clean(read_table(tmp_path / "a.sav"))


def test_workbook_faults(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for sheet in (book.active, book.create_sheet("Second")):
        for row in (["x", "y"], [1, 2], [2, "=A3*2"]):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"Name one, as .a.xlsx#Sheet"):
        read_table(tmp_path / "a.xlsx", wanted=["x"])
    with pytest.raises(InputError, match=r"row 3, column 'y'.*was not saved"):
        read_table(tmp_path / "a.xlsx", sheet="2").numbers("y")
    assert len(read_table(tmp_path / "a.xlsx#second")) == 2


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("<LOD", "limit of detection"),
        ("< 0.05", "limit of detection"),
        ("#DIV/0!", "spreadsheet error"),
        ("inf", "infinite"),
        ("1e999", "infinite"),
        ("(1.5)", "minus sign"),
        ("12 mg", "not a number"),
        ("1_000", "not a number"),
        ("10²", "not a number"),
        ('"1,234"', "may be 1234 or 1.234"),
        ('"1,5"', "decimal point"),
    ],
)
def test_a_bad_cell_is_named(read, cell, cause):
    sheet = read("A title\n\n" + CLEAN.replace("12.25", cell))
    assert not sheet.is_text("log_dose")
    with pytest.raises(InputError, match=f"data.csv, row 5, column 'log dose': .*{cause}"):
        sheet.numbers("log_dose")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("set,case\n", "no rows"),
        ("1,2\n3,4\n", "names above"),
        (CLEAN.replace("12.25", "12,25"), "row 3: 5 fields"),
        (CLEAN[:-12], "row 5: 3 fields"),
        (CLEAN.replace("Lund", '"Lund', 1), "row 3: a quotation mark"),
        (CLEAN.replace("site", "Log dose").replace("log dose", "LOG DOSE"), "both named"),
        (CLEAN.replace("dose", "dos"), "Did you mean 'log dos'"),
        (bytes(range(256)), "not a table"),
        ("<html><body>Sign in</body></html>", "web page"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
    ],
)
def test_a_bad_file_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).numbers("log_dose")


def test_an_ambiguous_mark_needs_evidence_or_the_option(read):
    assert read("a;b\n1,234;0,5\n").numbers("a") == [1.234]
    assert read("a,b\n1.234,5\n").numbers("a") == [1.234]
    assert read("a,b\n\uff11\uff0e\uff12\uff13\uff14,5\n").numbers("a") == [1.234]
    for content in ("a;b\n1.234;0,5\n", "a;b\n1.234;5\n"):
        with pytest.raises(InputError, match="decimal='point'"):
            read(content).numbers("a")
        assert read(content, decimal="comma").numbers("a") == [1234]
        assert read(content, decimal=".").numbers("a") == [1.234]


def test_one_column(read):
    assert read("reading\n1,5\n2,25\n", wanted=["reading"]).numbers("reading").tolist() == [1.5, 2.25]
    assert read("my reading\n1.125\n2.250\n", wanted=[]).numbers("my reading").tolist() == [1.125, 2.25]


def test_options_and_notes(read):
    sheet = read("a,b\n-99.0,x\n<LOD,-99\n3,y\n", missing=[-99, "<lod"])
    np.testing.assert_array_equal(sheet.numbers("a"), [np.nan, np.nan, 3])
    assert sheet.labels("b").tolist() == ["x", None, "y"]
    russian = "a,b\n1,да\n".encode("cp1251")
    assert "encoding=" in read(russian).notes[0]
    assert read(russian, encoding="cp1251").labels("b") == ["да"]
    assert read(SAVED["title"]).rows.tolist() == [5, 6, 7, 8]


def test_groups_that_look_alike(read):
    sheet = read(CLEAN.replace("Lund", "lund", 1))
    with pytest.raises(InputError, match=r"row 4.*looks like 'lund' in row 3"):
        sheet.labels("site")
    assert len(set(sheet.labels("site", exact=True))) == 3


def test_numbers_with_units_are_no_groups(read):
    assert not read("a,b\n1 mg,1\n2.5 mg,1\n3 mg,1\n").is_text("a")
    assert read("a,b\n0-5yrs,1\n6-11yrs,1\n12+ yrs,1\n").is_text("a")


def test_size_limit(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.TEXT_BYTES + 1)
    with pytest.raises(InputError, match="more than 200,000,000 bytes"):
        read_table(tmp_path / "huge.csv")


def test_a_missing_extra_gets_its_install_command(tmp_path, monkeypatch):
    FRAME[["log_dose"]].to_stata(tmp_path / "a.dta")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match=r"pip install .*\[files\]"):
        read_table(tmp_path / "a.dta")
