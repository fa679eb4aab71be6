import io
import sys

import numpy as np
import pytest

import mcps2
from mcps2.experiments import Study, run_study


@pytest.fixture(scope="module")
def study():
    solvers = {"mcps2": lambda A, y: mcps2.solve(A, y, 0.05)}
    return run_study(solvers, [40, 10, 20], matrix=["gaussian", "dct"], runs=8, progress=False)


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


@pytest.mark.parametrize(
    "metric", ["exact_rate", "false_positive_rate", "false_negative_rate", "error", "seconds"]
)
def test_the_curves_are_the_summary(study, ax, metric):
    assert study.plot(metric, ax=ax) is ax
    for line, matrix in zip(ax.lines, ["gaussian", "dct"], strict=True):
        points = sorted([r["m"], r[metric]] for r in study.summary() if r["matrix"] == matrix)
        assert line.get_xydata().tolist() == points
        assert line.get_label() == f"mcps2, matrix = {matrix}"


def test_the_band_is_the_interval(study, ax):
    study.plot(ax=ax, confidence=0.8)
    rows = [row for row in study.summary(0.8) if row["matrix"] == "gaussian"]
    corners = {(row["m"], row[end]) for row in rows for end in ("exact_low", "exact_high")}
    assert set(map(tuple, ax.collections[0].get_paths()[0].vertices)) == corners


def test_a_new_figure_with_names_on_its_axis(study):
    pytest.importorskip("matplotlib").use("Agg")
    ax = study.plot(against="matrix")
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), ["gaussian", "dct"])
    sys.modules["matplotlib.pyplot"].close(ax.figure)


def test_missing_matplotlib_names_the_extra(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"mcps2\[plot\]"):
        study.plot()


def test_bad_requests_are_named(study):
    with pytest.raises(ValueError, match="metric must be"):
        study.plot("exact")
    with pytest.raises(ValueError, match="against must be"):
        study.plot(against="lam")
    with pytest.raises(ValueError, match="no trials"):
        Study([]).plot()


def test_names_are_shown_as_they_are_spelled(study, ax):
    names = ["_mine", "$_$", r"$\lambda$"]
    trials = [study.trials[0] | {"solver": name} for name in names]
    ax.plot([1, 2], label="$x^2$")
    Study(trials).plot(ax=ax).figure.savefig(io.BytesIO())
    shown = [(text.get_text(), text.get_parse_math()) for text in ax.get_legend().get_texts()]
    assert shown == [("$x^2$", True), *((name, False) for name in names)]
