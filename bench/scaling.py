"""How time and memory grow, large problems in passes over A, and the wait after Ctrl-C."""

import signal
import time
import warnings

import numpy as np
from common import duration, limited_to, machine, median_times, parser, peak_growth, print_table

import mcps2
from mcps2.experiments import make_problem

LAM = 0.05
SMALL, MEDIUM, LARGE = (30, 100, 5), (300, 1000, 50), (3000, 10_000, 500)
CALLS = {
    "solve": (lambda A, y: mcps2.solve(A, y, LAM), [SMALL, MEDIUM, LARGE]),
    "lasso": (lambda A, y: mcps2.lasso(A, y, LAM), [SMALL, MEDIUM, LARGE]),
    "recover": (mcps2.recover, [SMALL, MEDIUM, LARGE]),
    "reconstruct": (mcps2.reconstruct, [SMALL, MEDIUM, LARGE]),
    "path": (mcps2.path, [SMALL, MEDIUM, LARGE]),
    "admm": (lambda A, y: mcps2.admm(A, y, LAM), [SMALL, MEDIUM]),
    "solve_global": (
        lambda A, y: mcps2.solve_global(A, y, LAM, time_limit=5),
        [SMALL, (60, 1000, 5), (60, 200, 10), (120, 400, 20), MEDIUM],
    ),
}


def watched(call):
    """The call's value, and the longest time for which it kept a signal waiting."""
    stamps = [time.perf_counter()]
    signal.signal(signal.SIGALRM, lambda *_: stamps.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    value = call()
    signal.setitimer(signal.ITIMER_REAL, 0)
    return value, np.diff([*stamps, time.perf_counter()]).max()


def growth(quick):
    for name, (solver, sizes) in CALLS.items():
        for m, n, k in sizes[:1] if quick else sizes:
            problem = make_problem(m, n, k, seed=0, noise=1e-3)

            def call(solver=solver, problem=problem):
                return solver(problem.A, problem.y)

            start = time.perf_counter()
            (result, wait), grown = peak_growth(lambda call=call: watched(call))
            seconds = time.perf_counter() - start
            if seconds < 1:
                seconds = median_times({name: call}, 5)[0][name]
            status = result.statuses[-1] if name == "path" else result.status
            status = f"gap {result.gap:.1%}" if status == "time_limit" else status
            yield (
                name,
                f"{m} × {n}",
                k,
                duration(seconds),
                f"{grown:.1f} MiB",
                duration(wait),
                status,
            )


def passes(m, n, k):
    problem = make_problem(m, n, k, seed=0, noise=1e-3)
    for order in "FC":
        A, y = np.asarray(problem.A, order=order), problem.y
        contenders = {
            "solve": lambda A=A, y=y: mcps2.solve(A, y, LAM),
            "pass": lambda A=A, y=y: y @ A,
        }
        _, grown = peak_growth(contenders["solve"])
        seconds = median_times(contenders, 5)[0]
        memory = f"{grown:.0f} MiB ({grown * 2**20 / A.nbytes:.1%} of A)"
        ratio = f"{seconds['solve'] / seconds['pass']:.1f}"
        yield f"{m} × {n}, order {order}", *map(duration, seconds.values()), ratio, memory


def recover_passes(shapes):
    """The time of `recover` over that of NumPy's Aᵀr, in either order."""
    for m, n, k in shapes:
        problem, ratios = make_problem(m, n, k, seed=0, noise=1e-3), []
        for order in "FC":
            A, y = np.asarray(problem.A, order=order), problem.y
            contenders = {
                "recover": lambda A=A, y=y: mcps2.recover(A, y),
                "pass": lambda A=A, y=y: y @ A,
            }
            seconds, values = median_times(contenders, 5)
            np.testing.assert_array_equal(values["recover"].support, np.flatnonzero(problem.x))
            ratios.append(f"{seconds['recover'] / seconds['pass']:.1f}")
        yield f"{m} × {n}", k, *ratios


def main():
    quick = parser(__doc__).parse_args().quick
    warnings.simplefilter("ignore", mcps2.ConvergenceWarning)
    print(machine())
    header = ["problem", "solve", "NumPy's Aᵀr", "passes", "peak memory beyond A"]
    print_table(header, passes(300, 3000, 30) if quick else passes(2000, 50_000, 150))
    shapes = [(1000, 10_000, 20), (1000, 10_000, 100), (2000, 50_000, 20), (2000, 50_000, 150)]
    header = ["problem", "k", "passes of `recover`, order F", "order C"]
    print_table(header, recover_passes([(300, 3000, 10)] if quick else shapes))
    header = ["call", "size", "k", "time", "memory beyond A", "Ctrl-C waits", "status"]
    print_table(header, growth(quick))


if __name__ == "__main__":
    with limited_to(1):
        main()
