import numpy as np
import pytest

import mcps2
from mcps2.experiments import load_study, run_study


class Counted:
    """A solver that counts its calls, and is interrupted after `limit` of them."""

    def __init__(self, lam=0.05, limit=None):
        self.lam, self.limit, self.calls = lam, limit, 0

    def __call__(self, A, y):
        if self.calls == self.limit:
            raise KeyboardInterrupt
        self.calls += 1
        return mcps2.solve(A, y, self.lam)


def study(file, solver=None, name='λ, "small"', **keywords):
    settings = {"m": [20, 30], "runs": 5, "noise": np.pi / 3000, "progress": False} | keywords
    result = run_study({name: solver or Counted()}, file=file, **settings)
    return [trial | {"seconds": None} for trial in result.trials]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "study.csv"


def test_an_interrupted_study_runs_only_what_is_missing(file):
    with pytest.raises(KeyboardInterrupt):
        study(file, Counted(limit=7))
    assert len(load_study(file).trials) == 7
    solver = Counted()
    assert study(file, solver) == study(None)
    assert solver.calls == 3 + 2  # two are repeated to check the solver
    assert len(load_study(file).trials) == 10
    assert [path.name for path in file.parent.iterdir()] == [file.name]


@pytest.mark.parametrize("padding", [b"", b"\0\0"])
def test_the_last_line_may_be_cut_at_any_byte(file, padding):
    expected = study(file, runs=1)
    whole = file.read_bytes()
    for cut in range(whole.rindex(b"\n", 0, -1), len(whole)):
        file.write_bytes(whole[:cut] + padding)
        assert study(file, runs=1, verify=False) == expected
        assert [t | {"seconds": None} for t in load_study(file).trials] == expected


def test_loading_a_cut_file_warns(file):
    study(file)
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.warns(UserWarning, match="half written"):
        assert len(load_study(file).trials) == 9


def test_a_study_can_grow_and_be_read_in_part(file):
    file.touch()
    study(file)
    solver, more = Counted(), {"m": [10, 20, 30], "runs": 6}
    assert study(file, solver, verify=False, **more) == study(None, **more)
    assert solver.calls == 18 - 10
    assert study(file, m=more["m"], runs=2) == study(None, m=more["m"], runs=2)
    assert len(load_study(file).trials) == 18


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "it has seed=0"),
        ({"m": [20]}, "it has m=30"),
        ({"noise": 0}, "it has noise=0.001"),
        ({"threshold": 0.01}, "it has threshold=0.0"),
        ({"matrix": "dct"}, "it has matrix='gaussian'"),
        ({"name": "other"}, "it has solver="),
        ({"solver": Counted(lam=0.04)}, "solver .* now gives another result"),
    ],
)
def test_the_file_of_another_study_is_refused_and_kept(file, change, message):
    study(file)
    before = file.read_bytes()
    with pytest.raises(ValueError, match=f"different study: {message}"):
        study(file, **change)
    assert file.read_bytes() == before


def test_a_file_that_is_no_study_is_kept(file):
    file.write_text("name,age\nx,3")
    with pytest.raises(ValueError, match="not a saved study"):
        study(file)
    assert file.read_text() == "name,age\nx,3"


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: "My study\n" + text, "text above its header"),
        (lambda text: text.replace("\n", ",note\n"), "columns of your own"),
    ],
)
def test_a_users_additions_are_not_overwritten(file, edit, message):
    study(file)
    file.write_text(edit(file.read_text("utf-8")), "utf-8")
    with pytest.raises(ValueError, match=message):
        study(file)


def test_a_file_rounded_and_sorted_by_a_spreadsheet_resumes(file):
    pandas = pytest.importorskip("pandas")
    study(file, runs=3)
    table = pandas.read_csv(file).sort_values("error").iloc[:, ::-1]
    table.to_csv(file, sep=";", decimal=",", float_format="%.5E", index=False, encoding="utf-8-sig")
    solver = Counted()
    for resumed, fresh in zip(study(file, solver), study(None), strict=True):
        assert resumed == fresh | {"error": pytest.approx(fresh["error"], rel=1e-5)}
    assert solver.calls == 4 + 2
    assert len(load_study(file).trials) == 10


def test_a_missing_folder_is_named_before_any_work(tmp_path):
    with pytest.raises(FileNotFoundError, match="no folder"):
        study(tmp_path / "absent" / "study.csv", Counted(limit=0))
