"""`path`."""

import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from oracles import assert_local_minimum
from problems import standard

import mcps2


@pytest.mark.parametrize("shape", [(30, 100, 5), (150, 500, 12), (60, 10, 3)])
@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("n_unpenalised", [0, 2])
def test_every_point_is_a_local_minimum_from_the_first_entry_on(shape, positive, n_unpenalised):
    A, y, _ = standard(*shape)
    weights = np.linspace(0.5, 2, shape[1])
    weights[:n_unpenalised] = 0
    path = mcps2.path(A, y, 2.0, weights=weights, positive=positive)
    assert path.coefs.shape == (shape[1], 50)
    assert np.all(np.diff(path.lams) < 0)
    assert not path.coefs[n_unpenalised:, 0].any()
    assert path.coefs[n_unpenalised:, 1].any()
    for lam, x, value in zip(path.lams, path.coefs.T, path.objectives, strict=True):
        point = SimpleNamespace(x=x, support=np.flatnonzero(x), objective=value)
        assert_local_minimum(point, A, y, lam, 2.0, weights, positive)


def test_keeps_the_order_of_given_values():
    A, y, x = standard(40)
    lams = np.array([0.05, 0.5, 0.01])
    path = mcps2.path(A, y, lams=lams)
    np.testing.assert_array_equal(path.lams, lams)
    np.testing.assert_array_equal(
        path.coefs[:, [1, 0, 2]], mcps2.path(A, y, lams=[0.5, 0.05, 0.01]).coefs
    )
    np.testing.assert_array_equal(path.coefs[:, 0] != 0, x != 0)


def test_plots_the_columns_that_enter():
    A, y, x = standard(80, 20, 3)
    names = [f"x{j}" for j in range(20)]
    ax = mcps2.path(A, y, lams=[0.5, 0.1]).plot(Figure().subplots(), names=names)
    assert {line.get_label() for line in ax.lines} == {names[j] for j in np.flatnonzero(x)}


def test_names_are_shown_as_they_are_spelled():
    names = pd.Series(["a_$_b_$", "_id", "50%"], index=[2, 0, 1])
    ax = mcps2.path(np.eye(3), [3, 2, 1]).plot(Figure().subplots(), names=names)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list(names)
    ax.figure.savefig(io.BytesIO())
    ax.legend(loc="lower left")
    ax.figure.savefig(io.BytesIO())


def test_warns_at_a_limit():
    with pytest.warns(mcps2.ConvergenceWarning, match="max_iter"):
        assert "max_iter" in mcps2.path(*standard(30)[:2], max_iter=1).statuses


@pytest.mark.parametrize("lams", [[], [0.1, -1], [np.nan], [[0.1]], 0, 0.1])
def test_refuses_bad_values(lams):
    with pytest.raises(ValueError, match="lams"):
        mcps2.path(*standard(30)[:2], lams=lams)
