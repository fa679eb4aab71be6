"""An instance of every public class, as a release pickled it, opens with the same contents.

tests/stored/classes/ has one file per release. Each entry holds a pickle, and beside it the
object's attributes as plain Python values, which that release wrote down. To add a file, run this
one as a script under NumPy 1, whose pickles every NumPy reads. Never change an old one.

The results of release 0.1.0 are in test_pickled_objects.py only, and its `Solver` did not pickle.
"""

import copyreg
import enum
import importlib.util
import inspect
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import mcps2
from mcps2 import experiments, theory

STORED = Path(__file__).parents[1] / "stored" / "classes"
A = np.array([[1.0, 0, 1], [0, 1, 1], [1, -1, 0], [2, 0, -1], [0, 1, 3], [1, 1, -2]])
X = np.array([0, 0, 0.5])
Y = A @ X + np.array([1, -1, 1, 0, 0, -1]) / 1000
FRAME = pd.DataFrame(A, columns=["age", "dose", "site"])

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def least_squares(A, y):
    return np.linalg.lstsq(A, y, rcond=None)[0]


MAKERS = {
    "AdmmHistory": lambda: mcps2.admm(A, Y, 0.01, history=True).history,
    "AdmmResult": lambda: mcps2.admm(A, Y, 0.01),
    "BoundWarning": lambda: mcps2.BoundWarning("raise d"),
    "Condition": lambda: theory.theorem1(A, X, 0.01),
    "ConvergenceWarning": lambda: mcps2.ConvergenceWarning("raise max_iter"),
    "EigenvalueBounds": lambda: theory.restricted_eigenvalue(A, [2], 0.5),
    "FitWarning": lambda: mcps2.FitWarning("the residual is correlated"),
    "MCPS2Regressor": lambda: mcps2.MCPS2Regressor(0.001, 2.0, positive=True),
    "MCPS2Regressor, fitted": lambda: mcps2.MCPS2Regressor(noise="outliers").fit(A, Y),
    "MCPS2Regressor, fitted with alpha": lambda: mcps2.MCPS2Regressor(0.001).fit(A, Y),
    "MCPS2Regressor, fitted mean": lambda: mcps2.MCPS2Regressor(estimate="mean").fit(A, Y),
    "MCPS2Regressor, with names": lambda: mcps2.MCPS2Regressor().fit(FRAME, Y),
    "MCPS2RegressorCV": lambda: mcps2.MCPS2RegressorCV(alphas=10, cv=3),
    "MCPS2RegressorCV, fitted": lambda: mcps2.MCPS2RegressorCV(alphas=10, cv=3).fit(A, Y),
    "MosekError": lambda: mcps2.MosekError("MOSEK failed"),
    "NoiseWarning": lambda: mcps2.NoiseWarning("raise noise_std"),
    "Path": lambda: mcps2.path(A, Y, lams=[0.1, 0.01]),
    "Problem": lambda: experiments.make_problem(4, 6, 2, seed=0, noise=0.01),
    "Reconstruction": lambda: mcps2.reconstruct(A, Y),
    "Reconstruction, with names": lambda: mcps2.reconstruct(FRAME, Y),
    "RecoveryResult": lambda: mcps2.recover(A, Y, noise="outliers"),
    "RecoveryResult, with names": lambda: mcps2.recover(FRAME, Y),
    "Report": lambda: theory.report(A, X, 0.01),
    "Result": lambda: mcps2.solve_global(A, Y, 0.01),
    "SINDyOptimizer": lambda: mcps2.SINDyOptimizer(1, n_threads=1),
    "SINDyOptimizer, fitted": lambda: mcps2.SINDyOptimizer(1).fit(A, Y),
    "SdrResult": lambda: mcps2.sdr(A, Y, 0.01),
    "Solver": lambda: mcps2.Solver(A, 0.01, [1, 2, 3], positive=True),
    "Status": lambda: mcps2.Status.TIME_LIMIT,
    "Study": lambda: experiments.run_study(
        {"least squares": least_squares}, m=8, n=6, k=2, runs=2, threshold=0.01, progress=False
    ),
    "Subsets": lambda: mcps2.subsets(A, Y, 2),
    "SupportMetrics": lambda: experiments.support_metrics([1, 1, 0], X),
}
PUBLIC = {
    name: item
    for package in (mcps2, theory, experiments)
    for name in package.__all__
    if inspect.isclass(item := getattr(package, name))
}


def plain(item):
    """The contents of an object, in built-in types only."""
    if isinstance(item, (np.ndarray, np.generic)):
        return item.tolist()
    if isinstance(item, (list, tuple)):
        return [plain(part) for part in item]
    if isinstance(item, dict):
        return {name: plain(part) for name, part in item.items()}
    if isinstance(item, enum.Enum):
        return type(item).__name__, item.value
    if isinstance(item, Exception):
        return type(item).__name__, item.args
    if isinstance(item, mcps2.Solver):
        return type(item).__name__, plain(item.__getstate__())
    return (type(item).__name__, plain(vars(item))) if hasattr(item, "__dict__") else item


def record(name):
    item = MAKERS[name]()
    return pickle.dumps(item, protocol=4), plain(item)


def records():
    for name in MAKERS:
        yield pytest.param(name, None, id=f"today-{name}")
    for file in sorted(STORED.glob("*.pickle")):
        for name, stored in pickle.loads(file.read_bytes()).items():
            yield pytest.param(name, stored, id=f"{file.stem}-{name}")


@pytest.mark.parametrize(("name", "stored"), list(records()))
def test_opens_whole_and_works(monkeypatch, name, stored):
    if name.startswith("SINDy") and not importlib.util.find_spec("pysindy"):
        pytest.skip("needs PySINDy")
    cls = PUBLIC[name.partition(",")[0]]
    # Importing Dask's `distributed` gives every exception a reducer that names its module.
    monkeypatch.delitem(copyreg.dispatch_table, cls, raising=False)
    data, contents = stored or record(name)
    assert b"mcps2._" not in data
    item = pickle.loads(data)
    assert type(item) is cls
    assert plain(item) == contents
    assert repr(item)
    if "with names" in name:
        assert item.to_frame().coefficient["site"] == pytest.approx(0.5, abs=0.01)
    if "fitted" in name:
        np.testing.assert_allclose(np.ravel(item.predict(A)), Y, atol=0.01)
    if hasattr(item, "fit"):
        for model in (clone(item), item):
            np.testing.assert_allclose(np.ravel(model.fit(A, Y).coef_), X, atol=0.01)
    if name == "Solver":
        np.testing.assert_allclose(item.solve(Y).x, X, atol=0.01)
    if name == "Study":
        assert [row["exact_rate"] for row in item.summary()] == [1.0]
    if name == "Report":
        assert item.theorem1.parts["c3"]


def test_this_release_has_stored_every_public_class():
    stored = (STORED / f"{mcps2.__version__}.pickle").read_bytes()
    assert b"numpy._core" not in stored
    assert {name.partition(",")[0] for name in pickle.loads(stored)} == set(PUBLIC)


if __name__ == "__main__":
    with (STORED / f"{mcps2.__version__}.pickle").open("xb") as file:
        pickle.dump({name: record(name) for name in MAKERS}, file, protocol=4)
