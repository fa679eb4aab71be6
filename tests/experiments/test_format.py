import csv
import io
import re
from pathlib import Path

import pytest

from mcps2.experiments import Study, load_study

# Written by the first release. It must open for ever, so never write it again.
SAMPLE = Path(__file__).with_name("study-1.csv")
TEXT = SAMPLE.read_text("utf-8")


def rewritten(change=lambda cell: cell, columns=slice(None), **dialect):
    header, *rows = csv.reader(io.StringIO(TEXT))
    text = io.StringIO()
    table = [header, *([change(cell) for cell in row] for row in rows)]
    csv.writer(text, **dialect).writerows(row[columns] for row in table)
    return text.getvalue()


def decimal_comma(cell):
    return cell.replace(".", ",") if re.fullmatch(r"[-\d.]+", cell) else cell


def load(tmp_path, content):
    file = tmp_path / "study.csv"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_study(file)


def test_the_stored_sample_opens():
    trials = load_study(str(SAMPLE)).trials
    assert len(trials) == 10
    assert (trials[0]["correlation"], trials[0]["snr"], trials[0]["noise"]) == (None, None, 1e-3)
    assert trials[8] == {
        "solver": "MCPS², λ = 0.05",
        "m": 30,
        "n": 1200,
        "k": 2,
        "matrix": "correlated",
        "correlation": -0.5,
        "signal": "binary",
        "d": 2.0,
        "noise": 0.0,
        "snr": -2.5,
        "threshold": 0.0,
        "seed": 7,
        "run": 0,
        "false_positives": 25,
        "false_negatives": 2,
        "error": 3.862941626678933,
        "stopped": 0,
        "seconds": 0.0058058350000465,
    }


def test_saving_writes_the_same_format(tmp_path):
    load_study(SAMPLE).save(tmp_path / "copy.csv")
    assert (tmp_path / "copy.csv").read_text("utf-8") == TEXT


VARIANTS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16 with tabs": rewritten(delimiter="\t").encode("utf-16"),
    "old Mac lines": TEXT.replace("\n", "\r"),
    "no last newline": TEXT.rstrip(),
    "semicolons and decimal commas": "sep=;\r\n" + rewritten(decimal_comma, delimiter=";"),
    "quoted decimal commas": rewritten(decimal_comma, quoting=csv.QUOTE_ALL),
    "columns reversed": rewritten(columns=slice(None, None, -1)).rstrip(),
    "title and empty rows": "Results,,\n\n" + TEXT.replace("\n", ",,\n,,,\n"),
    "numbers respelled": TEXT.replace(",1.0,0.001,", ",1,1.00E-03,").replace(",15,", ",15.00,"),
    "capitals": TEXT.replace("solver,m,", "Solver, M,"),
    "capitalised values": TEXT.replace(",gaussian", ",Gaussian").replace(",mcps2-", ",Mcps2-"),
    "values in capitals": "SEP=,\n" + TEXT.replace("binary", "BINARY").replace("study", "STUDY"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_what_a_spreadsheet_saves_reads_the_same(tmp_path, name):
    assert load(tmp_path, VARIANTS[name]) == load_study(SAMPLE)


DAMAGE = {
    "needs a newer release": TEXT.replace("study-1", "study-2"),
    "line 10: n is '1.200', but must be a whole number": TEXT.replace("1200", "1.200"),
    "line 2: .* the other decimal mark": TEXT.replace(",1.0,", ',"1,000",'),
    "line 2: threshold is '1%'": TEXT.replace(",0.01,", ",1%,"),
    "line 2: error is 'nan'": TEXT.replace("1.6997386464912976", "nan"),
    "line 2: m is empty": TEXT.replace(",15,", ",,"),
    "line 2: matrix must be": TEXT.replace("gaussian", "normal"),
    "line 2: false_negatives is 6, but can be at most 5": TEXT.replace(",8,4,", ",8,6,"),
    "line 2: .* cut or shifted": TEXT.replace("study-1\n", "stu\n", 1),
    "line 12: it repeats the trial of line 3": TEXT + TEXT.splitlines()[2],
    "0 columns named seed": TEXT.replace("seed", "sown"),
    "not in UTF-8, UTF-16 or .*; save it as": TEXT.encode("utf-8-sig").replace(b"la", b"\xff"),
    "zero bytes": TEXT.replace("lasso", "\0"),
    "is a workbook": b"PK\x03\x04",
    "not a saved study": "",
}


@pytest.mark.parametrize("message", DAMAGE)
def test_damage_is_named(tmp_path, message):
    with pytest.raises(ValueError, match=message):
        load(tmp_path, DAMAGE[message])


def named(*names):
    trial = load_study(SAMPLE).trials[0]
    return Study([trial | {"solver": name} for name in names])


@pytest.mark.parametrize(
    "name", ["=1+1", "+x", "-x", "@SUM(A1)", '"=1"', "'=1", "007", "1e3", "1-2", "TRUE", "SEPT2"]
)
def test_a_name_that_a_spreadsheet_would_interpret_is_marked_as_text(tmp_path, name):
    file = tmp_path / "saved.csv"
    named(name).save(file)
    text = file.read_text("utf-8")
    assert list(csv.reader(io.StringIO(text)))[1][0].startswith("'")
    # Some spreadsheets keep the apostrophe when they save, and some drop it.
    for again in (text, text.encode("cp1252"), text.replace("'", "", 1)):
        assert load(tmp_path, again) == named(name)


def test_a_name_is_one_cell_under_any_delimiter(tmp_path):
    file = tmp_path / "saved.csv"
    named("a;=1+1").save(file)
    assert len(list(csv.reader(io.StringIO(file.read_text()), delimiter=";"))[1]) == 1
    assert load_study(file) == named("a;=1+1")


@pytest.mark.parametrize("name", ["=1+1", "'=1+1", "'quoted'"])
def test_names_that_were_stored_unmarked_are_unchanged(tmp_path, name):
    assert name in {trial["solver"] for trial in load(tmp_path, TEXT.replace("lasso", name)).trials}


@pytest.mark.filterwarnings("error")
def test_the_western_code_page_opens(tmp_path):
    text = TEXT.replace("λ", "µ – €").replace("\n", "\r\n")
    assert load(tmp_path, text.encode("cp1252")).trials[8]["solver"] == "MCPS², µ – € = 0.05"


def test_another_code_page_warns_and_can_be_named(tmp_path):
    with pytest.warns(UserWarning, match="read as Windows-1252") as caught:
        load(tmp_path, TEXT.replace("MCPS², λ", "лассо, l").encode("cp1251", "replace"))
    assert caught[0].filename == __file__
    study = load_study(tmp_path / "study.csv", encoding="cp1251")
    assert study.trials[8]["solver"] == "лассо, l = 0.05"
