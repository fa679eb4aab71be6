"""`to_frame()`, and the names of a data frame's columns in tables and plots."""

import io
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError

import mcps2

NAMES = [f"_$g{j}$" for j in range(12)]
FIELDS = ["coefficient", "std", "inclusion", "credible_set"]
FITS = {
    "recover": (mcps2.recover, FIELDS),
    "reconstruct": (mcps2.reconstruct, FIELDS[:3]),
    "regressor": (lambda A, y: mcps2.MCPS2Regressor().fit(A, y), FIELDS),
    "shared": (lambda A, y: mcps2.MCPS2Regressor(shared_support=True).fit(A, y), FIELDS),
    "alpha": (lambda A, y: mcps2.MCPS2Regressor(1e-3).fit(A, y), FIELDS[:1]),
    "cv": (lambda A, y: mcps2.MCPS2RegressorCV(alphas=10).fit(A, y), FIELDS[:1]),
}
each_fit = pytest.mark.parametrize(("fit", "fields"), FITS.values(), ids=FITS)


def problem():
    """Column 5 matters, and so does one of the nearly equal columns 1 and 9."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((60, 12))
    A[:, 9] = A[:, 1] + 1e-3 * rng.standard_normal(60)
    Y = A[:, [1, 5]] @ [[1, 3], [-2, 1]] + 0.1 * rng.standard_normal((60, 2))
    Y = pd.DataFrame(Y, columns=["u", "v"])
    return pd.DataFrame(A, columns=NAMES), Y.u, Y


@each_fit
def test_rows_are_named(fit, fields):
    A, y, _ = problem()
    table = pickle.loads(pickle.dumps(fit(A, y))).to_frame()
    assert (table.index.tolist(), table.columns.tolist()) == (NAMES, fields)
    assert table.coefficient[NAMES[5]] == pytest.approx(-2, abs=0.1)
    assert fit(A.to_numpy(), y).to_frame().index.tolist() == list(range(12))
    if "credible_set" in table:
        sets = table.groupby("credible_set").groups
        assert [list(names) for names in sets.values()] == [[NAMES[1], NAMES[9]], [NAMES[5]]]
        assert table["std"][NAMES[9]] > 10 * table["std"][NAMES[5]] > 0


@each_fit
def test_several_signals_are_the_outer_level(fit, fields):
    A, _, Y = problem()
    table = fit(A, Y).to_frame()
    assert table.index.tolist() == [(signal, name) for signal in "uv" for name in NAMES]
    assert table.columns.tolist() == fields
    assert table.coefficient[:, NAMES[5]].tolist() == pytest.approx([-2, 1], abs=0.1)
    assert fit(A, Y.to_numpy()).to_frame().loc[0].index.tolist() == NAMES


@pytest.mark.parametrize("fit", ["recover", "regressor"])
@pytest.mark.parametrize(
    "columns",
    [
        pd.Index(np.linspace(900, 955, 12)),
        pd.date_range("2020", periods=12),
        pd.MultiIndex.from_product([list("abc"), range(4)]),
    ],
    ids=["wavelengths", "dates", "levels"],
)
def test_names_need_not_be_text(fit, columns):
    A, y, Y = problem()
    A.columns = columns
    assert FITS[fit][0](A, y).to_frame().index.tolist() == columns.tolist()
    assert FITS[fit][0](A, Y).to_frame().loc["v"].index.tolist() == columns.tolist()


@pytest.mark.parametrize("fit", ["recover", "reconstruct", "regressor"])
def test_polars(fit):
    polars = pytest.importorskip("polars")
    A, y, _ = problem()
    frame = polars.DataFrame(A.to_numpy(), schema=NAMES)
    assert FITS[fit][0](frame, polars.Series(y)).to_frame().index.tolist() == NAMES


def test_complex_data_and_groups():
    A, y, _ = problem()
    result = mcps2.recover(A, 1j * y.to_numpy(), groups=np.arange(12) // 2)
    table = result.to_frame()
    assert_array_equal(table.coefficient, result.x)
    assert table.credible_set[NAMES[4]] == table.credible_set[NAMES[5]]


def test_the_table_is_a_copy():
    result = mcps2.recover(*problem()[:2])
    table = result.to_frame()
    table.iloc[5, 0] = 7
    assert result.x[5] < 0


def test_a_new_fit_forgets_the_names():
    A, y, _ = problem()
    model = mcps2.MCPS2Regressor()
    with pytest.raises(NotFittedError):
        model.to_frame()
    assert model.fit(A, y).fit(A.to_numpy(), y).to_frame().index.tolist() == list(range(12))


def test_without_pandas(monkeypatch):
    result = mcps2.recover(np.eye(3), [1, 0, 0])
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="to_frame needs pandas"):
        result.to_frame()


def test_plots_show_names_and_sets():
    A, y, _ = problem()
    ax = mcps2.recover(A, y).plot(Figure().subplots())
    assert [text.get_text() for text in ax.get_xticklabels()] == [NAMES[j] for j in (1, 9, 5)]
    assert [line.get_xdata().tolist() for line in ax.figure.axes[1].lines] == [[0, 1], [2]]
    ax.figure.savefig(io.BytesIO())
    ax = mcps2.recover(A.to_numpy(), y).plot(Figure().subplots())
    assert [line.get_xdata().tolist() for line in ax.figure.axes[1].lines] == [[1, 9], [5]]
    ax = mcps2.reconstruct(A, y).plot(Figure().subplots())
    assert [text.get_text() for text in ax.get_xticklabels()] == NAMES


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_released_pickles_give_what_they_have(release):
    stored = pickle.loads((Path(__file__).parents[1] / "stored" / f"{release}.pickle").read_bytes())
    for name in {"recover", "reconstruct", "regressor", "regressor cv"} & stored.keys():
        table = stored[name].to_frame()
        assert table.coefficient.tolist() == pytest.approx([0, 0, 0.5], abs=0.01)
        assert "credible_set" not in table
    assert stored["recover"].credible_sets is stored["recover"].std is None
    assert stored["regressor"].get_params()["estimate"] == "support"
    for name in ("coef_std_", "credible_sets_"):
        with pytest.raises(AttributeError, match="must be fitted again"):
            getattr(stored["regressor"], name)


def fit_estimator(X, y):
    return mcps2.MCPS2Regressor().fit(X, y)


def small_table():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((30, 3)), columns=["age", "dose", "day"])
    return X, X.dose + 0.1 * rng.standard_normal(30)


@pytest.mark.parametrize(
    "fit", [fit_estimator, mcps2.recover, mcps2.reconstruct, lambda X, y: mcps2.subsets(X, y, 2)]
)
def test_a_y_in_another_order_gets_a_warning(fit):
    X, y = small_table()
    with pytest.warns(UserWarning, match="index of the data frame in another order") as caught:
        fit(X, y.sample(frac=1, random_state=0))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("fit", [fit_estimator, mcps2.recover])
@pytest.mark.parametrize(
    ("day", "fault"),
    [("Monday", "text, dates"), (pd.Timestamp("2020-01-06"), "dates or durations")],
)
def test_the_error_names_a_column_that_is_not_numbers(fit, day, fault):
    X, y = small_table()
    with pytest.raises((TypeError, ValueError), match=f"column 'day' has {fault}"):
        fit(X.assign(day=day), y)


@pytest.mark.parametrize("fit", [fit_estimator, mcps2.recover])
def test_one_error_lists_every_fault_of_a_frame(fit):
    X, y = small_table()
    kids = pd.array([None] + [1] * (len(X) - 1), "Int64")
    messy = X.assign(site="north", arm="b", seen=pd.Timestamp("2020-01-06"), kids=kids)
    listed = "columns 'site', 'arm' have text.*get_dummies.*'seen' has dates.*'kids' has NaN"
    with pytest.raises((TypeError, ValueError), match=listed):
        fit(messy, y)


def test_the_estimator_names_a_column_with_nan_in_predict_too():
    X, y = small_table()
    model, holed = fit_estimator(X, y), X.copy()
    holed.iloc[3, 1] = np.nan
    for call in (model.predict, lambda X: fit_estimator(X, y)):
        with pytest.raises(ValueError, match=f"column '{X.columns[1]}' has NaN"):
            call(holed)


@pytest.mark.parametrize("form", [pd.DataFrame, np.asarray])
@pytest.mark.parametrize("start", [pd.Timestamp("2020-01-06"), pd.Timedelta(0)])
def test_dates_are_refused_even_if_they_are_the_only_column(form, start):
    days = pd.DataFrame({"day": start + pd.to_timedelta(np.arange(30), "D")})
    with pytest.raises(TypeError, match="dates or durations"):
        fit_estimator(form(days), np.arange(30.0))


def test_a_factor_with_numbers_for_labels_gets_a_warning(recwarn):
    X, y = small_table()
    levels = np.arange(len(X)) % 3
    fit_estimator(X.assign(a=pd.Categorical(levels, ordered=True), b=pd.Categorical(levels > 0)), y)
    assert not recwarn
    with pytest.warns(UserWarning, match=r"columns \['site'\] are fitted as numbers") as caught:
        fit_estimator(X.assign(site=pd.Categorical(levels)), y)
    assert caught[0].filename == __file__
