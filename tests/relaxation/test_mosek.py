"""Both MOSEK back ends. Only the tests that take the fixture `licensed` run MOSEK's optimiser."""

import re
import signal
import sys
import threading
import time

import numpy as np
import pytest
import sdr_peers
from interrupts import handled_by
from problems import standard
from scipy import sparse

import mcps2
from mcps2._solvers import _mosek

mosek = pytest.importorskip("mosek")
pytest.importorskip("clarabel")

A, Y, _ = standard(6, 10, 2, noise=0.05)
CASES = [
    pytest.param({}, id="plain"),
    pytest.param({"positive": True}, id="positive"),
    pytest.param({"d": np.linspace(0.3, 2, 10), "weights": np.arange(10) / 3}, id="per column"),
]


@pytest.fixture
def python_fusion(monkeypatch):
    monkeypatch.setitem(sys.modules, "mcps2._mosek_cpp", None)
    assert isinstance(_mosek.load(), _mosek.PythonFusion)


@pytest.fixture(params=["python", "c++"])
def fusion(request):
    if request.param == "python":
        request.getfixturevalue("python_fusion")
    else:
        module = pytest.importorskip("mcps2._mosek_cpp", reason="built without MOSEK's C++ SDK")
        assert _mosek.load() is module


@pytest.fixture(scope="module")
def has_licence():
    with mosek.Task() as task:
        task.appendvars(1)
        try:
            task.optimize()
        except mosek.Error:
            return False
    return True


@pytest.fixture
def licensed(has_licence):
    if not has_licence:
        pytest.skip("needs a MOSEK licence")


def program_of(task):
    """A task's data, which must be in standard form with one semidefinite variable."""
    n_rows, n_scalars, order = task.getnumcon(), task.getnumvar(), task.getdimbarvarj(0)
    assert (task.getnumbarvar(), task.getnumacc(), task.getcfix()) == (1, 0, 0)
    assert task.getobjsense() == mosek.objsense.minimize
    kinds, b, _ = task.getconboundslice(0, n_rows)
    assert set(kinds) == {mosek.boundkey.fx}

    # Fusion adds a variable fixed at 1, which nothing here uses.
    kinds, lows, _ = task.getvarboundslice(0, n_scalars)
    is_used = np.array([kind != mosek.boundkey.fx for kind in kinds])
    assert all(kind in (mosek.boundkey.lo, mosek.boundkey.fx) for kind in kinds)
    assert not np.array(lows)[is_used].any()
    rows, columns, values = task.getatrip()
    G = sparse.csr_matrix((values, (rows, columns)), shape=(n_rows, n_scalars))
    c = np.array(task.getc())
    assert not c[~is_used].any()
    assert G[:, ~is_used].nnz == 0

    C, F = np.zeros((order, order)), np.zeros((n_rows, order, order))
    *_, i, j, values = task.getbarcblocktriplet()
    C[i, j] = C[j, i] = values
    *_, rows, _, i, j, values = task.getbarablocktriplet()
    F[rows, i, j] = F[rows, j, i] = values
    F = sparse.csr_matrix(F.reshape(n_rows, -1))
    return sdr_peers.Program(C, c[is_used], F, G[:, is_used], np.array(b)), is_used


@pytest.fixture
def stand_in(python_fusion, monkeypatch):
    """Clarabel answers in place of MOSEK's optimiser, and Fusion reads that from the task."""

    def install(status=mosek.solsta.optimal, response=0, noise=0.0):
        seen = []

        def optimize(task):
            program, is_used = program_of(task)
            _, matrix, s, duals = sdr_peers.clarabel_solution(program)
            duals += noise * np.random.default_rng(0).standard_normal(duals.size)
            scalars = np.ones(is_used.size)
            scalars[is_used] = s
            low, high, zeros = np.maximum(duals, 0), np.maximum(-duals, 0), 0 * scalars
            keys = [[mosek.stakey.supbas] * count for count in (duals.size, scalars.size)]
            itr = mosek.soltype.itr
            task.putsolution(itr, *keys, [], program.b, scalars, duals, low, high, *[zeros] * 3)
            task.putbarxj(itr, 0, matrix[np.triu_indices(len(matrix))])
            seen.append(task.getintparam(mosek.iparam.intpnt_max_iterations))

        info = {mosek.iinfitem.optimize_response: response, mosek.iinfitem.intpnt_iter: 7}
        monkeypatch.setattr(mosek.Task, "optimize", optimize)
        monkeypatch.setattr(mosek.Task, "getsolsta", lambda task, which: status)
        monkeypatch.setattr(mosek.Task, "getintinf", lambda task, key: info.get(key, 0))
        return seen

    return install


@pytest.mark.parametrize("keywords", CASES)
def test_task_file_has_the_native_bound_as_its_value(fusion, keywords, tmp_path):
    path = tmp_path / "relaxation.task"
    parameters = {"intpntMaxIterations": np.int64(33), "optimizerMaxTime": 5, "presolveUse": "off"}
    mcps2.write_sdr_task(path, A, Y, 0.05, mosek_params=parameters, **keywords)
    with mosek.Task() as task:
        task.readdata(str(path))
        value = sdr_peers.clarabel_solution(program_of(task)[0])[0]
        assert task.getintparam(mosek.iparam.intpnt_max_iterations) == 33
        assert task.getdouparam(mosek.dparam.optimizer_max_time) == 5
        assert task.getintparam(mosek.iparam.presolve_use) == int(mosek.presolvemode.off)
    np.testing.assert_allclose(value, mcps2.sdr(A, Y, 0.05, **keywords).lower_bound, rtol=1e-6)


def assert_matches_native(A, y, **keywords):
    result, native = (mcps2.sdr(A, y, 0.05, backend=b, **keywords) for b in ("mosek", "native"))
    np.testing.assert_allclose(result.lower_bound, native.lower_bound, rtol=1e-5)
    np.testing.assert_allclose(result.relaxed_x, native.relaxed_x, atol=5e-3)
    np.testing.assert_allclose(result.x, native.x, atol=1e-7)
    assert result.status == native.status


@pytest.mark.parametrize("keywords", CASES)
def test_solution_is_read_back(stand_in, keywords):
    stand_in()
    assert_matches_native(A, Y, **keywords)


def test_exact_fit_is_read_back(stand_in):
    stand_in()
    result = mcps2.sdr(A, 0 * Y, 0.05, backend="mosek")
    assert (result.status, result.objective, result.gap) == ("optimal", 0, 0)


def test_users_parameters_override_the_limits(stand_in):
    seen = stand_in()
    mcps2.sdr(A, Y, 0.05, backend="mosek", max_iter=50)
    mcps2.sdr(A, Y, 0.05, backend="mosek", max_iter=50, mosek_params={"intpntMaxIterations": 60})
    assert seen == [50, 60]


@pytest.mark.parametrize(
    ("response", "status"),
    [
        ("trm_max_iterations", "max_iter"),
        ("trm_max_time", "time_limit"),
        ("trm_stall", "converged"),
    ],
)
def test_unfinished_solution_gives_a_valid_bound_and_a_warning(stand_in, response, status):
    stand_in(mosek.solsta.unknown, int(getattr(mosek.rescode, response)), noise=1e-2)
    with pytest.warns(mcps2.ConvergenceWarning):
        result = mcps2.sdr(A, Y, 0.05, backend="mosek")
    assert (result.status, result.n_iter) == (status, 7)
    assert 0 < result.lower_bound < mcps2.sdr(A, Y, 0.05).lower_bound


def test_certificate_of_infeasibility_is_not_read_as_a_solution(stand_in):
    stand_in(mosek.solsta.prim_infeas_cer)
    with pytest.raises(mcps2.MosekError, match="without a primal and a dual point"):
        mcps2.sdr(A, Y, 0.05, backend="mosek")


@pytest.mark.parametrize(
    ("response", "status"), [("trm_max_iterations", "max_iter"), ("trm_max_time", "time_limit")]
)
def test_a_limit_before_the_first_point_is_a_status(stand_in, monkeypatch, response, status):
    stand_in(response=int(getattr(mosek.rescode, response)))
    monkeypatch.setattr(mosek.Task, "optimize", lambda task: None)
    with pytest.warns(mcps2.ConvergenceWarning, match=status):
        result = mcps2.sdr(A, Y, 0.05, backend="mosek")
    assert (result.status, result.lower_bound) == (status, 0)
    assert result.objective <= mcps2.solve(A, Y, 0.05).objective * (1 + 1e-9)


def test_the_warning_names_mosek_params_if_they_set_the_limit(stand_in):
    stand_in(mosek.solsta.unknown, int(mosek.rescode.trm_max_iterations), noise=1e-2)
    with pytest.warns(mcps2.ConvergenceWarning, match="mosek_params overrides"):
        mcps2.sdr(A, Y, 0.05, backend="mosek", mosek_params={"intpntMaxIterations": 7})


def test_no_time_at_all_is_a_status(fusion):
    with pytest.warns(mcps2.ConvergenceWarning, match="time_limit"):
        result = mcps2.sdr(A, Y, 0.05, backend="mosek", time_limit=0)
    assert (result.status, result.lower_bound, result.n_iter) == ("time_limit", 0, 0)


@pytest.fixture
def parameters_set(stand_in, monkeypatch):
    from mosek.fusion import Model

    stand_in()
    given = {}
    monkeypatch.setattr(Model, "setSolverParam", lambda _, name, value: given.update({name: value}))
    return given


def test_building_the_model_counts_against_the_time_limit(parameters_set, monkeypatch):
    from mosek.fusion import Model

    clock, objective = [0.0], Model.objective
    monkeypatch.setattr(mcps2._core.PreparedRelaxation, "elapsed", lambda _: clock[-1])
    monkeypatch.setattr(Model, "objective", lambda *args: clock.append(400.0) or objective(*args))
    mcps2.sdr(A, Y, 0.05, backend="mosek", time_limit=1000)
    assert parameters_set["optimizerMaxTime"] == 600


@pytest.mark.parametrize("variable", ["MCPS2_NUM_THREADS", "OMP_NUM_THREADS"])
def test_the_thread_cap_reaches_mosek(parameters_set, monkeypatch, variable):
    monkeypatch.delenv("MCPS2_NUM_THREADS", raising=False)
    monkeypatch.setenv(variable, "1")
    mcps2.sdr(A, Y, 0.05, backend="mosek")
    assert parameters_set["numThreads"] == 1
    mcps2.sdr(A, Y, 0.05, backend="mosek", n_threads=3)
    assert parameters_set["numThreads"] == 3


@pytest.mark.parametrize("scale", [1e-5, 1e-6, 1e-20])
def test_a_task_in_small_units_is_refused_with_a_remedy(fusion, scale, tmp_path):
    path = tmp_path / "relaxation.task"
    with pytest.raises(ValueError, match="would hold another problem") as refusal:
        mcps2.write_sdr_task(path, A, scale * Y, 0.05, scale)
    assert not path.exists()
    scale *= float(re.search(r"Multiply y and d by (\S+),", str(refusal.value))[1])
    mcps2.write_sdr_task(path, A, scale * Y, 0.05, scale)
    with mosek.Task() as task:
        task.readdata(str(path))
        value = sdr_peers.clarabel_solution(program_of(task)[0])[0]
    np.testing.assert_allclose(value, scale**2 * mcps2.sdr(A, Y, 0.05).lower_bound, rtol=1e-6)


def test_entries_that_are_only_rounding_do_not_stop_a_task(fusion, tmp_path):
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((40, 40)))[0]
    mcps2.write_sdr_task(tmp_path / "orthogonal.task", Q, Q[:, 0], 1e-8)
    with mosek.Task() as task:
        task.readdata(str(tmp_path / "orthogonal.task"))
        np.testing.assert_allclose(np.diag(program_of(task)[0][0])[:40], 0.5)


def test_ctrl_c_calls_mosek_off(python_fusion, monkeypatch):
    called_off = []

    def solve(self, form, parameters, should_stop):
        time.sleep(0.2)  # until the caller waits
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        waits = (time.sleep(0.01) or should_stop() for _ in range(1000))
        called_off.append(any(waits))

    monkeypatch.setattr(_mosek.PythonFusion, "solve", solve)
    with handled_by(), pytest.raises(KeyboardInterrupt):
        mcps2.sdr(A, Y, 0.05, backend="mosek")
    assert called_off == [True]


def test_missing_licence(fusion, has_licence):
    if has_licence:
        pytest.skip("a MOSEK licence is present")
    with pytest.raises(mcps2.MosekError, match=r'no valid licence.*backend="native"'):
        mcps2.sdr(A, Y, 0.05, backend="mosek", time_limit=10, n_threads=1)


def test_missing_package(python_fusion, monkeypatch):
    monkeypatch.setitem(sys.modules, "mosek", None)
    with pytest.raises(ImportError, match=r'package mosek is missing.*backend="native"'):
        mcps2.sdr(A, Y, 0.05, backend="mosek")


def test_model_is_disposed_of_after_an_error(python_fusion, monkeypatch):
    from mosek.fusion import Model

    disposed, leave = [], Model.__exit__
    monkeypatch.setattr(Model, "__exit__", lambda *args: disposed.append(True) or leave(*args))
    with pytest.raises(mcps2.MosekError):
        mcps2.sdr(A, Y, 0.05, backend="mosek", mosek_params={"nonsense": 1})
    assert disposed == [True]


@pytest.mark.parametrize(
    ("parameters", "error", "message"),
    [
        ({"nonsense": 1}, mcps2.MosekError, "nonsense"),
        ({"intpntMaxIterations": -1}, mcps2.MosekError, "intpntMaxIterations"),
        ({"presolveUse": "perhaps"}, mcps2.MosekError, "presolveUse"),
        ({"numThreads": None}, TypeError, "must be a number or a string"),
        ([("numThreads", 1)], TypeError, "must map MOSEK's parameter names"),
    ],
)
def test_bad_parameters(fusion, parameters, error, message):
    with pytest.raises(error, match=message):
        mcps2.sdr(A, Y, 0.05, backend="mosek", mosek_params=parameters)


@pytest.mark.parametrize("value", [2**31, 2**40, -(2**40), 2**64, 1e30, np.inf, np.int64(2**40)])
def test_an_integer_parameter_beyond_32_bits_is_refused(fusion, value, tmp_path):
    with pytest.raises(mcps2.MosekError, match="intpntMaxIterations"):
        mcps2.write_sdr_task(
            tmp_path / "a.task", A, Y, 0.05, mosek_params={"intpntMaxIterations": value}
        )


def test_a_real_parameter_takes_an_integer_as_large_as_a_float(fusion, tmp_path):
    file = tmp_path / "a.task"
    mcps2.write_sdr_task(file, A, Y, 0.05, mosek_params={"optimizerMaxTime": 2**40})
    with mosek.Task() as task:
        task.readdata(str(file))
        assert task.getdouparam(mosek.dparam.optimizer_max_time) == 2**40
    with pytest.raises(ValueError, match=r"optimizerMaxTime.* too large"):
        mcps2.write_sdr_task(file, A, Y, 0.05, mosek_params={"optimizerMaxTime": 10**400})


def test_bad_path(fusion, tmp_path):
    with pytest.raises(mcps2.MosekError, match="absent"):
        mcps2.write_sdr_task(tmp_path / "absent" / "relaxation.task", A, Y, 0.05)
    with pytest.raises(TypeError, match="path must be a string or a path"):
        mcps2.write_sdr_task(A, A, Y, 0.05)


@pytest.mark.parametrize("keywords", CASES)
def test_mosek_agrees_with_native(licensed, fusion, keywords):
    assert_matches_native(A, Y, **keywords)


def test_mosek_at_the_papers_size(licensed, fusion):
    assert_matches_native(*standard(30)[:2])


def test_mosek_at_its_iteration_limit(licensed, fusion):
    with pytest.warns(mcps2.ConvergenceWarning, match="raise max_iter"):
        result = mcps2.sdr(A, Y, 0.05, backend="mosek", max_iter=3)
    assert result.status == "max_iter"
    assert 0 <= result.lower_bound <= mcps2.sdr(A, Y, 0.05).lower_bound
