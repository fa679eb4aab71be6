"""A pickle of a public function or class itself names its private module, and still opens."""

import importlib
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import mcps2

# Where each name was defined in some release.
RELEASED = {
    "mcps2._admm": "AdmmHistory AdmmResult admm",
    "mcps2._core": "instruction_set",
    "mcps2._estimators": "MCPS2Regressor MCPS2RegressorCV",
    "mcps2._global": "solve_global",
    "mcps2._local": "lasso solve",
    "mcps2._mosek": "MosekError",
    "mcps2._path": "Path path",
    "mcps2._reconstruct": "Reconstruction reconstruct",
    "mcps2._recover": "BoundWarning NoiseWarning RecoveryResult recover",
    "mcps2._result": "ConvergenceWarning Result Status",
    "mcps2._sdr": "SdrResult sdr write_sdr_task",
    "mcps2._sindy": "SINDyOptimizer",
    "mcps2._solver": "Solver",
    "mcps2._subsets": "Subsets subsets",
    "mcps2.experiments._metrics": "SupportMetrics binomial_interval support_metrics",
    "mcps2.experiments._problems": "Problem make_problem",
    "mcps2.experiments._runner": "run_study",
    "mcps2.experiments._study": "Study load_study",
    "mcps2.theory._condition": "Condition",
    "mcps2.theory._eigenvalue": "EigenvalueBounds in_cone restricted_eigenvalue",
    "mcps2.theory._global_minimum": "corollary1 proposition1",
    "mcps2.theory._instance": "irrepresentable_norm",
    "mcps2.theory._lasso": "lasso_condition lasso_guarantee",
    "mcps2.theory._local_minimum": "is_local_minimum",
    "mcps2.theory._local_test": "is_local_minimum",
    "mcps2.theory._range": "lambda_range",
    "mcps2.theory._report": "Report report",
    "mcps2.theory._theorem": "candidate mcps2_condition theorem1",
    # Release 0.3.0 has these in folders.
    "mcps2._diagnostics": "BoundWarning FitWarning NoiseWarning",
    "mcps2._equations._sindy": "SINDyOptimizer",
    "mcps2._regressors._estimator": "MCPS2Regressor",
    "mcps2._regressors._estimator_cv": "MCPS2RegressorCV",
    "mcps2._searches._reconstruct": "Reconstruction reconstruct",
    "mcps2._searches._recover": "recover",
    "mcps2._searches._recovery_result": "RecoveryResult",
    "mcps2._searches._subsets": "Subsets subsets",
    "mcps2._solvers._admm": "AdmmHistory AdmmResult admm",
    "mcps2._solvers._global": "solve_global",
    "mcps2._solvers._local": "lasso solve",
    "mcps2._solvers._mosek": "MosekError",
    "mcps2._solvers._path": "Path path",
    "mcps2._solvers._sdr": "SdrResult sdr write_sdr_task",
    "mcps2._solvers._solver": "Solver",
}


def reference(module, name):
    """What pickle writes for a function or a class."""
    return f"c{module}\n{name}\n.".encode()


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_reference_opens_as_the_public_object(module):
    package = importlib.import_module(module.partition("._")[0])
    for name in RELEASED[module].split():
        assert pickle.loads(reference(module, name)) is getattr(package, name)


@pytest.mark.parametrize(
    ("module", "name"), [("mcps2._path", "path"), ("mcps2.theory._local_test", "is_local_minimum")]
)
def test_it_opens_before_the_package_is_imported(module, name):
    code = f"import pickle; print(pickle.loads({reference(module, name)!r}).__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == name


def test_no_present_module_is_hidden_by_a_former_name():
    for package in (mcps2, mcps2.theory, mcps2.experiments):
        for file in Path(package.__file__).parent.iterdir():
            assert sys.modules.get(f"{package.__name__}.{file.stem}") is not package
