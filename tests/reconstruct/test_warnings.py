"""Each warning of `reconstruct` that is due is raised, whatever the others."""

import warnings

import numpy as np
import pytest

import mcps2
from mcps2 import BoundWarning, ConvergenceWarning, FitWarning, NoiseWarning, _core


def categories(**options):
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((100, 200)) / 10, np.zeros(200)
    x[:5] = 3
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mcps2.reconstruct(A, A @ x + 0.05 * rng.standard_normal(100), **options)
    return [warning.category for warning in caught]


@pytest.mark.parametrize(
    ("d", "noise_std", "expected"),
    [
        (4.0, 0.05, []),
        (1.0, 0.05, [BoundWarning, FitWarning]),
        (4.0, 1e-4, [NoiseWarning]),
        (1.0, 1e-4, [BoundWarning, NoiseWarning]),
    ],
)
def test_a_wrong_bound_does_not_hide_a_wrong_noise_level(d, noise_std, expected):
    assert categories(d=d, noise_std=noise_std) == expected


def test_a_stop_hides_no_other_warning(monkeypatch):
    reconstruct = _core.reconstruct

    def stopped(*arguments):
        fields = list(reconstruct(*arguments))
        fields[4] = list(mcps2.Status).index(mcps2.Status.MAX_ITER)
        return fields

    monkeypatch.setattr(_core, "reconstruct", stopped)
    assert categories(d=1.0, noise_std=1e-4) == [BoundWarning, NoiseWarning, ConvergenceWarning]
