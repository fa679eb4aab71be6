"""`Solver.encode` against SPAMS's `lasso`, per signal, with the same thresholds."""

import numpy as np
import spams
from common import limited_to, machine, median_times, parser, print_table

import mcps2
from mcps2.experiments import make_problem

LAM = 0.05
# m, n, k, signals. At 25 × 100 supports are often missed. The last has no cached Gram matrix.
SIZES = [
    (30, 100, 5, 20_000),
    (64, 256, 8, 10_000),
    (256, 1024, 20, 2000),
    (25, 100, 5, 20_000),
    (128, 512, 25, 2000),
    (500, 6000, 40, 500),
]
MOST_SOLVES = 2000


def signals(m, n, k, count, seed=0):
    """A dictionary, the paper's kind of signals by columns, and their measurements."""
    rng = np.random.default_rng(seed)
    A = np.asfortranarray(make_problem(m, n, k, seed=seed).A)
    X = np.zeros((n, count))
    for x in X.T:
        x[rng.choice(n, k, replace=False)] = rng.choice([-1, 1], k) * rng.uniform(0.5, 1, k)
    return A, X, np.asfortranarray(A @ X + rng.uniform(-1e-3, 1e-3, (m, count)))


def exact(found, X):
    return f"{100 * ((found != 0) == (X != 0)).all(axis=0).mean():.1f}"


def compare(sizes, threads, repeats):
    for m, n, k, count in sizes:
        A, X, Y = signals(m, n, k, count)
        # Everyone's time includes the preparation of the dictionary.
        contenders = {
            "encode": lambda A=A, Y=Y: mcps2.Solver(A, LAM, n_threads=threads).encode(Y),
            "solve_many": lambda A=A, Y=Y: mcps2.Solver(A, LAM, n_threads=threads).solve_many(Y),
            "SPAMS": lambda A=A, Y=Y: spams.lasso(Y, D=A, lambda1=LAM, numThreads=threads),
        }
        seconds, found = median_times(contenders, repeats)
        some = slice(MOST_SOLVES)
        singly = np.column_stack([mcps2.solve(A, y, LAM).x for y in Y.T[some]])
        estimates = (found["encode"][:, some], singly, found["SPAMS"][:, some].toarray())
        yield (
            f"{m} × {n}, k = {k}",
            *(f"{1e6 * time / count:.1f} µs" for time in seconds.values()),
            f"{seconds['SPAMS'] / seconds['encode']:.2f} ×",
            ", ".join(exact(estimate, X[:, some]) for estimate in estimates),
        )


def main():
    options = parser(__doc__)
    options.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    arguments = options.parse_args()
    sizes = [(*size[:3], 200) for size in SIZES[:2]] if arguments.quick else SIZES
    print(machine())
    header = ["encode", "solve_many", "SPAMS", "speed-up", "exact supports: encode, solve, SPAMS"]
    for threads in arguments.threads:
        with limited_to(threads):
            rows = compare(sizes, threads, repeats=1 if arguments.quick else 5)
            print_table([f"{threads} thread(s)", *header], rows)


if __name__ == "__main__":
    main()
