"""`solve_global`: how fast it proves, against SCIP, and what the global minimum is worth."""

import time
import warnings

import numpy as np
from common import duration, machine, parser, print_table
from scip_peer import scip_model

import mcps2
from mcps2.experiments import make_problem

LAM, GAP = 0.05, 1e-4


def percent(flags):
    return f"{100 * np.mean(flags):.0f} %"


def proofs(sizes, count):
    for m in sizes:
        seen = []
        for seed in range(count):
            problem = make_problem(m, seed=seed, noise=1e-3)
            arguments = (problem.A, problem.y, LAM)
            start = time.perf_counter()
            best = mcps2.solve_global(*arguments, gap=GAP, time_limit=10)
            seconds = time.perf_counter() - start if best.status == "optimal" else np.inf
            local = [solver(*arguments) for solver in (mcps2.admm, mcps2.solve)]
            is_true = [np.array_equal(r.support, problem.support) for r in (best, local[0])]
            reached = [r.objective <= best.objective * (1 + GAP) for r in local]
            seen.append((seconds, best.n_iter, *is_true, *reached))
        seconds, nodes, *flags = np.transpose(seen)
        yield (
            m,
            percent(seconds <= 1),
            percent(seconds <= 10),
            duration(np.median(seconds)),
            f"{np.median(nodes):.0f}",
            *map(percent, flags),
        )


def against_scip(m, n, count):
    for seed in range(count):
        problem = make_problem(m, n, seed=seed, noise=1e-3)
        model, _ = scip_model(problem.A, problem.y, LAM, GAP, time_limit=60)
        start = time.perf_counter()
        model.optimize()  # building the model is not counted
        middle = time.perf_counter()
        ours = mcps2.solve_global(problem.A, problem.y, LAM, gap=GAP, n_threads=1)
        end = time.perf_counter()
        if ours.status != "optimal" or ours.objective > model.getObjVal() * (1 + 2 * GAP):
            raise RuntimeError(f"SCIP did better on seed {seed}")
        ratio = (middle - start) / (end - middle)
        times = duration(end - middle), duration(middle - start)
        yield seed, *times, model.getStatus(), f"{ratio:.0f} ×"


def main():
    options = parser(__doc__)
    options.add_argument("--only", choices=["proofs", "scip"])
    arguments = options.parse_args()
    warnings.simplefilter("ignore", mcps2.ConvergenceWarning)
    print(machine())
    if arguments.only != "scip":
        header = ["m", "proved in 1 s", "in 10 s", "median time", "median nodes"]
        header += ["true support: global minimum", "admm", "global minimum by admm", "by solve"]
        sizes = [30, 20] if arguments.quick else [40, 30, 25, 20, 18, 15, 12]
        print_table(header, proofs(sizes, 5 if arguments.quick else 100))
    if arguments.only != "proofs":
        shape = (15, 20, 1) if arguments.quick else (30, 100, 7)
        print_table(["seed", "ours", "SCIP", "its status", "speed-up"], against_scip(*shape))


if __name__ == "__main__":
    main()
