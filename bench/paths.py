"""`path` against pycasso's MCP path and adelie's Lasso path, on the same 100 values of λ.

adelie needs NumPy 1, and is left out of an environment that lacks it. The last table has
noisy and measured designs, on which pycasso ends its path early, and so compares on its points.
"""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pycasso
from common import duration, limited_to, machine, median_times, parser, print_table
from large_supports import correlated
from measured import tables

import mcps2
from mcps2.experiments import make_problem

GAMMA = 3  # pycasso's default concavity, on unit columns
# m, n, k, make_problem's keywords, problems, repeats
STANDARD = [
    (30, 100, 5, {}, 20, 15),
    (300, 1000, 40, {}, 7, 5),
    (1000, 10_000, 100, {}, 3, 3),
    (5000, 500, 50, {}, 3, 3),
]
# The ends of these paths fit the noise, with most of min(m, n) columns.
HARDER = [
    (100, 2000, 10, {"snr": 10}, 5, 3),
    (500, 5000, 40, {"snr": 10}, 3, 3),
    (400, 1500, 30, {"snr": 20, "matrix": "correlated"}, 3, 3),
    (3000, 800, 100, {"snr": 0}, 3, 3),
]
TABLES = ("crime", "wheat", "hiv", "riboflavin", "permeability", "boston2")


def contenders(A, y, lams, threads):
    """Each returns its coefficients by columns. Peers get the order and scale that they want."""
    m = A.shape[0]
    by_columns = np.asfortranarray(A)
    scaled_A, scaled_y = by_columns * np.sqrt(m), y * np.sqrt(m)
    by_rows = np.ascontiguousarray(scaled_A)

    def by_pycasso():
        solver = pycasso.Solver(
            by_rows,
            scaled_y,
            lams,
            "gaussian",
            "mcp",
            GAMMA,
            useintercept=False,
            standardize=False,
        )
        solver.train()
        return solver.result["beta"].T

    def by_adelie():
        import adelie

        options = {"intercept": False, "early_exit": False, "progress_bar": False}
        glm = adelie.glm.gaussian(y)
        return adelie.grpnet(
            by_columns, glm, lmda_path=lams / m, n_threads=threads, **options
        ).betas.T

    return {
        "ours": lambda: mcps2.path(by_columns, y, lams=lams, n_threads=threads).coefs,
        "ours, C order": lambda: mcps2.path(A, y, lams=lams, n_threads=threads).coefs,
        "pycasso": by_pycasso,
        **({"adelie": by_adelie} if find_spec("adelie") else {}),
    }


def violation(name, A, y, lams, X):
    """How far a contender is from stationarity in its own problem at worst, as a fraction of λ."""
    X = X.toarray() if hasattr(X, "toarray") else X
    lams, size = lams[: X.shape[1]], np.abs(X)
    g = A.T @ (y[:, None] - A @ X)
    slope = {"pycasso": np.maximum(lams - size / GAMMA, 0), "adelie": lams}.get(
        name, lams * (1 - size)
    )
    excess = np.where(X == 0, np.abs(g), g * np.sign(X)) - slope
    is_held = (size == 1) & name.startswith("ours")
    return (np.where(X == 0, excess, np.where(is_held, -excess, np.abs(excess))) / lams).max()


def compare(cases, threads):
    for m, n, k, keywords, count, repeats in cases:
        times, worst = [], {}
        for seed in range(count):
            problem = make_problem(m, n, k, seed=seed, **(keywords or {"noise": 1e-3}))
            A, y = np.ascontiguousarray(problem.A), problem.y
            lams = np.abs(A.T @ y).max() * np.geomspace(1 + 1e-6, 0.01, 100)
            seconds, paths = median_times(
                contenders(A, y, lams, threads), repeats, interleaved=False
            )
            times.append(seconds)
            for name, X in paths.items():
                worst[name] = max(worst.get(name, 0), violation(name, A, y, lams, X))
        if max(worst["ours"], worst["ours, C order"]) > 2e-8:
            raise AssertionError(f"a point of our path is not stationary: {worst}")
        peers = [name for name in times[0] if not name.startswith("ours")]
        ratios = [
            np.median([min(seen[peer] for peer in peers) / seen[name] for seen in times])
            for name in ("ours", "ours, C order")
        ]
        medians = {name: duration(np.median([seen[name] for seen in times])) for name in times[0]}
        yield (
            ", ".join(
                [f"{m} × {n}, k = {k}", *(f"{key}={value}" for key, value in keywords.items())]
            ),
            *(medians.get(name, "") for name in ("ours", "pycasso", "adelie")),
            *(f"{ratio:.2f} ×" for ratio in ratios),
            ", ".join(f"{worst[peer]:.0e}" for peer in peers),
        )


def on_equal_points(name, X, y, repeats):
    """On unit columns, with y scaled so that the first column enters at λ = 1."""
    X = X[:, X.std(axis=0) > 0]
    A, y = X - X.mean(axis=0), y - y.mean()
    A /= np.linalg.norm(A, axis=0)
    y /= np.abs(A.T @ y).max()
    lams = np.geomspace(1 + 1e-6, 0.01, 100)
    whole = contenders(A, y, lams, 1)
    count = whole["pycasso"]().shape[1]
    runs = {
        "ours": contenders(A, y, lams[:count], 1)["ours"],
        "pycasso": whole["pycasso"],
        "ours, all points": whole["ours"],
    }
    seconds, paths = median_times(runs, repeats)
    worst = {key: violation(key, A, y, lams, X) for key, X in paths.items()}
    if max(worst["ours"], worst["ours, all points"]) > 2e-8:
        raise AssertionError(f"a point of our path is not stationary: {worst}")
    return (
        "{}, {:,} × {:,}".format(name, *A.shape),
        count,
        ", ".join(str(np.count_nonzero(paths[key][:, -1])) for key in ("ours", "pycasso")),
        *(duration(seconds[key]) for key in ("ours", "pycasso")),
        f"{seconds['pycasso'] / seconds['ours']:.1f} ×",
        f"{worst['pycasso']:.0e}",
        duration(seconds["ours, all points"]),
    )


def noisy_designs(folder, is_quick):
    shape, repeats = ((50, 500), 1) if is_quick else ((500, 5000), 5)
    yield on_equal_points("correlated", *correlated(*shape, seed=1), repeats)
    for name in TABLES if folder else ():
        yield on_equal_points(name, *tables.load(folder, name), repeats)


def main():
    options = parser(__doc__)
    options.add_argument("--threads", type=int, nargs="*", default=[1, 2])
    options.add_argument("--tables", type=Path, help="a folder of NAME.npz, with X and y")
    arguments = options.parse_args()
    cases = [(*case[:4], 1, 1) for case in STANDARD[:2]] if arguments.quick else STANDARD + HARDER
    print(machine())
    header = ["path", "pycasso", "adelie", "speed-up", "in C order", "their violations"]
    for threads in arguments.threads:
        with limited_to(threads):
            print_table([f"{threads} thread(s)", *header], compare(cases, threads))
    header = ["design", "points", "non-zeros", "`path`", "pycasso", "speed-up"]
    with limited_to(1):
        rows = noisy_designs(arguments.tables, arguments.quick)
        print_table([*header, "its violation", "`path`, 100 points"], rows)


if __name__ == "__main__":
    main()
