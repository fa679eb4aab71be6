"""scikit-learn's metadata routing through `MCPS2RegressorCV`."""

from types import SimpleNamespace

import numpy as np
import pytest
import sklearn
from problems import standard
from sklearn.model_selection import GroupKFold, KFold, cross_validate
from sklearn.pipeline import make_pipeline

from mcps2 import MCPS2RegressorCV

pytestmark = pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
A, Y, _ = standard(48, 8, 2, noise=0.3)
GROUPS = np.arange(48) % 6


@pytest.fixture
def routing():
    with sklearn.config_context(enable_metadata_routing=True):
        yield


def errors_on(splitter, rows=slice(None), **keywords):
    folds = list(splitter.split(A[rows], groups=GROUPS[rows]))
    return MCPS2RegressorCV(cv=folds).fit(A[rows], Y[rows], **keywords).mse_path_


@pytest.mark.parametrize("inner", [KFold(3), GroupKFold(3)])
def test_groups_reach_the_splitters_that_request_them(routing, inner):
    keywords = {"params": {"groups": GROUPS}, "return_estimator": True, "return_indices": True}
    outer = cross_validate(MCPS2RegressorCV(cv=inner), A, Y, cv=GroupKFold(2), **keywords)
    for model, train in zip(outer["estimator"], outer["indices"]["train"], strict=True):
        np.testing.assert_array_equal(model.mse_path_, errors_on(inner, train))


def test_an_alias_and_sample_weights(routing):
    w = np.linspace(1, 2, 48)
    model = MCPS2RegressorCV(cv=GroupKFold(3).set_split_request(groups="site"))
    make_pipeline(model.set_fit_request(sample_weight=True)).fit(A, Y, site=GROUPS, sample_weight=w)
    np.testing.assert_array_equal(model.mse_path_, errors_on(GroupKFold(3), sample_weight=w))


def test_the_estimator_may_request_groups_itself(routing):
    model = MCPS2RegressorCV(cv=GroupKFold(3)).set_fit_request(groups=True)
    make_pipeline(model).fit(A, Y, groups=GROUPS)
    np.testing.assert_array_equal(model.mse_path_, errors_on(GroupKFold(3)))


def test_sample_weights_may_be_declined(routing):
    model = MCPS2RegressorCV(cv=KFold(3)).set_fit_request(sample_weight=False).fit(A, Y)
    np.testing.assert_array_equal(model.mse_path_, errors_on(KFold(3)))


def test_a_generator_of_folds_is_not_used_up(routing):
    model = MCPS2RegressorCV(cv=GroupKFold(3).split(A, groups=GROUPS)).fit(A, Y)
    np.testing.assert_array_equal(model.mse_path_, errors_on(GroupKFold(3)))


@pytest.mark.parametrize("enabled", [False, True])
def test_metadata_that_nothing_requests_is_refused(enabled):
    with (
        sklearn.config_context(enable_metadata_routing=enabled),
        pytest.raises(TypeError, match="site"),
    ):
        MCPS2RegressorCV().fit(A, Y, site=GROUPS)


def by_parity(groups):
    is_odd = (GROUPS if groups is None else groups) % 2 == 1
    return [(np.flatnonzero(~side), np.flatnonzero(side)) for side in (is_odd, ~is_odd)]


SPLITS = {
    "keyword only": lambda X, y=None, *, groups=None: by_parity(groups),
    "required": lambda X, y, groups: by_parity(groups),
    "any keywords": lambda X, y=None, **keywords: by_parity(keywords["groups"]),
    "another name": lambda X, y=None, labels=None: by_parity(labels),
    "masks": lambda X, y, groups: [
        [np.isin(np.arange(48), side) for side in fold] for fold in by_parity(groups)
    ],
}


@pytest.mark.parametrize("split", SPLITS.values(), ids=SPLITS)
@pytest.mark.parametrize("groups", [None, GROUPS // 3])
def test_groups_reach_a_splitter_of_any_signature(split, groups):
    model = MCPS2RegressorCV(alphas=4, cv=SimpleNamespace(split=split)).fit(A, Y, groups=groups)
    expected = MCPS2RegressorCV(alphas=4, cv=by_parity(groups)).fit(A, Y)
    np.testing.assert_allclose(model.mse_path_, expected.mse_path_)


def test_a_splitter_need_not_take_groups_unless_they_are_given():
    model = MCPS2RegressorCV(alphas=4, cv=SimpleNamespace(split=lambda X, y: by_parity(None)))
    assert model.fit(A, Y).mse_path_.shape == (4, 2)
    with pytest.raises(TypeError, match="groups were given"):
        model.fit(A, Y, groups=GROUPS)
