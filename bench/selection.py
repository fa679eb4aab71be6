"""The credible sets of `recover` beside SuSiE's, for effects planted in measured designs.

The folder holds the tables of measured/tables.py. SuSiE needs the package pysusie. Without a
folder, it measures only the error bars, on simulated problems.
"""

import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from common import duration, limited_to, machine, parser, print_table
from measured import tables
from scipy.signal import lfilter

import mcps2


def our_sets(X, y):
    return mcps2.recover(X, y).credible_sets


def susie_sets(X, y):
    """With the package's defaults: ten effects, 95 % and a purity of ½."""
    import pysusie

    return pysusie.susie_get_cs(pysusie.susie(X, y), X=X)["cs"] or ()


def set_scores(found):
    """Coverage, power, median size and number of sets, from pairs of sets and true columns."""
    holds = [np.isin(members, true).any() for sets, true in found for members in sets]
    held = [any(j in members for members in sets) for sets, true in found for j in true]
    sizes = [len(members) for sets, _ in found for members in sets]
    return f"{np.mean(holds):.1%}", f"{np.mean(held):.1%}", f"{np.median(sizes):g}", len(sizes)


def set_rows(folder, names, seeds):
    """The methods take turns on each problem, so that both meet the same load."""
    methods = {"`recover`": our_sets} | ({"SuSiE": susie_sets} if find_spec("pysusie") else {})
    for name in names:
        found, seconds = ({label: [] for label in methods} for _ in range(2))
        for seed in seeds:
            X, y, true = tables.planted(folder, name, seed)
            for label, method in methods.items():
                start = time.process_time()
                found[label].append((method(X, y), true))
                seconds[label].append(time.process_time() - start)
        for label in methods:
            yield f"`{name}`", label, *set_scores(found[label]), duration(np.median(seconds[label]))


def error_bar_row(slab, rho, noise, seeds, m=100, n=200, k=5):
    """How often x ± 2·std holds a non-zero, and the squared error over that which std claims."""
    holds, is_seen, error, claimed = [], [], 0, 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        A = lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.standard_normal((m, n + 50)))[:, 50:]
        x, true = np.zeros(n), rng.choice(n, k, replace=False)
        x[true] = rng.standard_normal(k)
        if slab == "alike":
            x[true] = rng.choice([-1, 1], k) * (0.94 + 0.33 * x[true])
        result = mcps2.recover(A, A @ x + noise * rng.standard_normal(m))
        holds.append((abs(result.x - x) <= 2 * result.std)[true])
        is_seen.append(result.inclusion[true] > 0.25)
        error += np.sum((result.x - x) ** 2)
        claimed += np.sum(result.std**2)
    shares = np.mean(holds), np.mean(holds, where=is_seen)
    return slab, rho, noise, *(f"{share:.0%}" for share in shares), f"{error / claimed:.2f}"


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("folder", nargs="?", type=Path)
    options.add_argument("--designs", nargs="+", choices=tables.EXPLAINED, default=tables.EXPLAINED)
    options.add_argument("--problems", type=int, default=60)
    options.add_argument(
        "--seed", type=int, default=300, help="the first; lower ones served to tune"
    )
    arguments = options.parse_args()
    seeds = range(arguments.seed, arguments.seed + (3 if arguments.quick else arguments.problems))
    print(machine())
    with limited_to(1):
        if arguments.folder:
            header = ["design", "method", "coverage", "power", "median size", "sets", "time"]
            print_table(header, set_rows(arguments.folder, arguments.designs, seeds))
        header = ["slab", "correlation", "noise", "held", "of those seen", "squared error / std²"]
        cases = [
            ("alike", 0, 0.5),
            ("alike", 0.9, 0.5),
            ("normal", 0, 0.05),
            ("normal", 0, 0.5),
            ("normal", 0.9, 0.5),
        ]
        print_table(header, (error_bar_row(*case, seeds) for case in cases))
