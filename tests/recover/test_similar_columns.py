"""Effects that similar or identical columns share, and columns that help only together."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcps2


def with_copies(seed, m, n, copies, noise, spread=0.0):
    """The first `copies` columns are one cause, in different units. The last is another."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    y = A[:, 0] + A[:, -1] + noise * rng.standard_normal(m)
    A[:, :copies] = A[:, :1] + spread * rng.standard_normal((m, copies))
    A[:, :copies] *= rng.uniform(0.1, 10, copies)
    return A, y


@pytest.mark.parametrize("options", [{}, {"k": 2}, {"positive": True}])
@pytest.mark.parametrize("noise", [0, 0.5])
@pytest.mark.parametrize("signals", [1, 2])
def test_a_hundred_copies_share_one_place(options, noise, signals):
    A, y = with_copies(0, 60, 200, 100, noise)
    if signals == 2:
        y = np.c_[y, with_copies(0, 60, 200, 100, 0)[1] + noise * np.sin(np.arange(60) ** 2)]
    result = mcps2.recover(A, y, effort=0.3, **options)
    assert result.support.size == 2
    assert result.support[0] < 100
    assert_allclose(result.inclusion[:100], 0.01, rtol=0.1)
    assert result.confidence <= 0.0101
    assert [s.tolist() for s in result.credible_sets] == [list(range(100)), [199]]


@pytest.mark.parametrize("spread", [0, 1e-3])
def test_copies_beyond_the_first_pool_are_counted(spread):
    """No restarts are planned at this effort, so the search never sees all columns at once."""
    A, y = with_copies(1, 80, 3000, 300, 0.3, spread)
    result = mcps2.recover(A, y, effort=0.05)
    assert result.inclusion[:300].sum() == pytest.approx(1, abs=0.15)
    assert np.count_nonzero(result.inclusion[:300] > 1e-4) > 40
    assert result.inclusion[:300].max() < 0.1


def test_a_moderate_effect_survives_its_near_copies():
    """Each support with one of them is less likely than that without, but together they win."""
    rng = np.random.default_rng(2)
    A, noise = rng.standard_normal((200, 400)), rng.standard_normal(200)
    cause = A[:, 0] / np.linalg.norm(A[:, 0])
    A[:, :300] = A[:, :1] + 0.01 * rng.standard_normal((200, 300))
    result = mcps2.recover(A, 4 * cause + noise - cause * (cause @ noise), effort=0.3)
    assert result.inclusion[:300].max() < 0.1
    assert result.support.size == 1
    assert result.support[0] < 300


@pytest.mark.parametrize("seed", range(2))
def test_smooth_spectra_are_not_called_empty(seed):
    rng, wavelengths = np.random.default_rng(seed), np.linspace(0, 1, 300)
    bands = np.exp(-(((wavelengths - np.linspace(0, 1, 8)[:, None]) / 0.15) ** 2))
    amounts = rng.standard_normal((50, 8))
    A = 3 * rng.standard_normal((50, 1)) + amounts @ bands + 0.01 * rng.standard_normal((50, 300))
    y = amounts[:, 2] - amounts[:, 5]
    assert (
        np.mean((y - mcps2.MCPS2Regressor(effort=0.2).fit(A, y).predict(A)) ** 2) < 0.01 * y.var()
    )


@pytest.mark.parametrize("seed", range(4))
def test_only_one_of_several_groups_with_one_span_is_kept(seed):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((50, 30))
    A[:, 3:6], A[:, 6:9] = A[:, :3], A[:, :3] @ rng.standard_normal((3, 3))
    y = A[:, :3] @ [3, -2, 4] + A[:, -3:].sum(axis=1) + rng.standard_normal(50)
    result = mcps2.recover(A, y, groups=np.arange(30) // 3, effort=0.3)
    assert np.count_nonzero(result.x[:9]) == 3
    assert result.inclusion[[0, 3, 6]].sum() == pytest.approx(1, abs=0.02)
    assert set(range(6)) <= set(result.credible_sets[0])


def test_groups_that_leave_few_rows_can_be_certain():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((23, 60))
    y = A[:, :20] @ rng.choice([-1, 1], 20) + 1e-3 * rng.standard_normal(23)
    result = mcps2.recover(A, y, groups=np.arange(60) // 5)
    assert_array_equal(result.support, np.arange(20))
    assert result.confidence > 0.8


@pytest.mark.parametrize("gap", [1e-2, 1e-5, 1e-8])
def test_a_close_pair_that_helps_only_together_is_found(gap):
    rng = np.random.default_rng(0)
    A, difference = rng.standard_normal((150, 800)), rng.standard_normal(150)
    A[:, 700] = -A[:, 3] + gap * difference
    y = difference + A[:, 11] + 0.05 * rng.standard_normal(150)
    subset = mcps2.subsets(A, y, 3).coefs[:, 3]
    for x in (mcps2.recover(A, y).x, mcps2.recover(A, y, k=3, effort=0.1).x, subset):
        assert_array_equal(np.flatnonzero(x), [3, 11, 700])
        assert_allclose(x[[3, 11, 700]], [1 / gap, 1, 1 / gap], rtol=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_copying_permuting_and_scaling_columns_keep_the_fit(seed):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((50, 30))
    y = A[:, :4] @ [2, -1, 1.5, 1] + 0.2 * rng.standard_normal(50)
    source = rng.permutation(np.r_[np.arange(30), rng.integers(0, 8, 25)])
    B = A[:, source] * rng.choice([-1, 1], 55) * 10 ** rng.uniform(-6, 6, 55)
    for k in (None, 4):
        plain, changed = (mcps2.recover(M, y, k=k, effort=0.3) for M in (A, B))
        assert_allclose(B @ changed.x, A @ plain.x, atol=1e-9)
        assert_allclose(np.bincount(source, changed.inclusion), plain.inclusion, atol=0.2)
        assert sorted(np.unique(source[s]).item() for s in changed.credible_sets) == [0, 1, 2, 3]
    assert_allclose(*(mcps2.subsets(M, y, 5).rss for M in (A, B)), rtol=1e-9)
