"""`FitWarning`: raised when the data refute an answer, and not when they obey the model."""

import warnings

import numpy as np
import pytest
import scipy.sparse
from scipy.signal import lfilter
from scipy.sparse.linalg import aslinearoperator

import mcps2


def messages(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    return [str(w.message) for w in caught if issubclass(w.category, mcps2.FitWarning)]


def lazy(A):
    return pytest.importorskip("dask.array").from_array(A, (400, -1))


CALLS = {
    "recover": mcps2.recover,
    "with k": lambda A, y: mcps2.recover(A, y, k=3),
    "sparse": lambda A, y: mcps2.recover(scipy.sparse.csr_array(A), y),
    "operator": lambda A, y: mcps2.recover(aslinearoperator(A), y),
    "dask": lambda A, y: mcps2.recover(lazy(A), y),
    "reconstruct": mcps2.reconstruct,
    "estimator": lambda A, y: mcps2.MCPS2Regressor().fit(A, y),
    "estimator on dask": lambda A, y: mcps2.MCPS2Regressor().fit(lazy(A), y),
    "weighted": lambda A, y: mcps2.MCPS2Regressor().fit(A, y, 1 + np.arange(y.size) % 3),
    "alpha": lambda A, y: mcps2.MCPS2Regressor(0.01).fit(A, y),
    "cv": lambda A, y: mcps2.MCPS2RegressorCV(alphas=10, cv=3).fit(A, y),
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
each_height = pytest.mark.parametrize("m", [300, 6000])


def table(m):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((m, 10))
    return A, A[:, :3] @ [1, -1, 0.5], rng.standard_normal(m)


@each_call
@each_height
def test_correlated_noise_is_named(call, m):
    A, signal, noise = table(m)
    (message,) = messages(call, A, signal + lfilter([0.5], [1, -0.6], noise))
    assert 'noise="correlated"' in message
    assert float(message.split("(by ")[1][:3]) == pytest.approx(0.6, abs=0.11)


@each_call
@each_height
def test_one_gross_error_in_the_last_row_is_named(call, m):
    A, signal, noise = table(m)
    noise[-1] = 100
    (message,) = messages(call, A, signal + 0.1 * noise)
    assert 'noise="outliers"' in message


@each_call
@each_height
@pytest.mark.parametrize("key", ["none", "y", "-y", "column", "y in groups"])
def test_a_sorted_table_raises_nothing(call, m, key):
    A, signal, noise = table(m)
    y = signal + 2 * noise
    keys = {
        "none": [np.arange(m)],
        "y": [y],
        "-y": [-y],
        "column": [A[:, 0]],
        "y in groups": [y, np.arange(m) % 10],
    }
    order = np.lexsort(keys[key])
    assert messages(call, A[order], y[order]) == []


def test_a_rising_series_is_not_taken_for_a_sorted_table():
    _, _, noise = table(300)
    t = np.linspace(0, 1, 300)
    y = 100 * t + lfilter([0.02], [1, -0.8], noise)
    assert np.all(np.diff(y) > 0)
    (message,) = messages(mcps2.recover, np.c_[t, np.ones(300)], y)
    assert "correlated" in message


@pytest.mark.parametrize("kind", ["drift", "cumulative", "quantised", "beside a zero signal"])
def test_other_series_are_not_taken_for_sorted_tables_either(kind):
    A, _, noise = table(300)
    smooth = lfilter([1], [1, -0.98], noise)
    y = {
        "drift": np.cumsum(1 + noise),
        "cumulative": np.cumsum(noise**2),
        "quantised": np.round(smooth / 3),
        "beside a zero signal": np.c_[smooth, np.zeros(300)],
    }[kind]
    found = messages(mcps2.recover, np.c_[A.cumsum(axis=0), np.ones(300)], y)
    assert any("correlated" in message for message in found)


@each_height
def test_a_missing_intercept_is_named(m):
    A, signal, noise = table(m)
    (message,) = messages(mcps2.recover, A, signal + 5 + noise)
    assert "add a constant column" in message


@pytest.mark.parametrize("name", ["recover", "estimator", "alpha", "cv"])
@each_height
def test_copies_and_rows_of_zeros_raise_nothing(name, m):
    A, signal, noise = table(m)
    y, is_kept = signal + 0.1 * noise, np.random.default_rng(1).random(m) < 0.3
    assert messages(CALLS[name], np.repeat(A, 3, axis=0), np.repeat(y, 3)) == []
    assert messages(CALLS[name], A * is_kept[:, None], y * is_kept) == []


def test_the_advice_silences_the_warning():
    A, signal, noise = table(300)
    drifting, spoiled = signal + lfilter([0.5], [1, -0.6], noise), signal + 0.1 * noise
    spoiled[::30] = 50
    assert messages(mcps2.recover, A, drifting, noise="correlated") == []
    assert messages(mcps2.recover, A, spoiled, noise="outliers") == []


@pytest.mark.parametrize("call", [mcps2.recover, mcps2.reconstruct])
def test_each_cause_gets_its_own_warning(call):
    A, signal, noise = table(300)
    y = signal + lfilter([0.01], [1, -0.6], noise**3)
    found = " ".join(messages(call, A, y, noise_std=1e-4))
    assert all(cause in found for cause in ("noise_std", "correlated", "heavy-tailed"))


def test_a_bound_that_keeps_the_fit_from_the_given_level_is_reported():
    A, signal, noise = table(300)
    y = signal + 0.01 * noise
    (message,) = messages(mcps2.recover, A, y, 0.5, noise_std=0.01)
    ratio = np.std(y - A[:, :3] @ [0.5, -0.5, 0.5]) / 0.01
    assert float(message.split()[3]) == pytest.approx(ratio, rel=0.05)


def test_the_warning_points_at_the_caller():
    A, signal, noise = table(300)
    for call in (mcps2.recover, mcps2.reconstruct):
        with pytest.warns(mcps2.FitWarning) as caught:
            call(A, signal + noise**3)
        assert [w.filename for w in caught] == [__file__]


def lawful_problem(seed):
    """Sparse x in white Gaussian noise, on designs that are alike, banded, sparse or complex."""
    rng = np.random.default_rng(seed)
    m, n = int(np.exp(rng.uniform(2.7, 5.5))), rng.integers(5, 40)
    A, kind = rng.standard_normal((m, n)), seed % 6
    if kind == 1:
        A = lfilter([1], [1, -0.9], A, axis=0)
    elif kind == 2:
        A = np.exp(-(((np.arange(m)[:, None] - np.linspace(0, m, n)) * n / m) ** 2))
    elif kind == 3:
        A *= rng.random((m, n)) < 0.3
    elif kind == 4:
        A = A + 1j * rng.standard_normal((m, n))
    signals = 3 if kind == 5 else 1
    k = rng.integers(0, min(n, m // 5) + 1)
    signal = A[:, rng.choice(n, k, replace=False)] @ rng.standard_normal((k, signals))
    noise = rng.standard_normal((m, signals))
    noise = noise + 1j * rng.standard_normal((m, 1)) if kind == 4 else noise
    return A, signal + 10 ** rng.uniform(-3, 0) * noise


@pytest.mark.laborious
def test_false_alarms_are_under_one_in_a_hundred():
    alarms = [
        seed
        for seed in range(1000)
        if messages(mcps2.recover, *lawful_problem(seed), effort=0.1, n_threads=1)
    ]
    assert len(alarms) <= 10
