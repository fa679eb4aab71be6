"""`reconstruct` on measured signals and tables, beside peers that are tuned in hindsight.

The folder holds signals/ and tables/, with the files that measured/signals.py and
measured/tables.py read. A peer gets the one setting that scores best on the cases that are run. The
whole takes some twenty minutes on one core; --only picks jobs.
"""

import re
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from common import duration, limited_to, machine, parser, print_table
from measured import signals, tables
from scipy.sparse.linalg import LinearOperator
from sklearn.linear_model import LassoCV, RidgeCV

import mcps2

BSBL = signals.bsbl, (4, 8, 16, 32)
NNLS = signals.nnls, (0, 1e-3, 1e-2, 0.1)
IST = signals.ist, (1e-3, 3e-3, 1e-2, 3e-2, 0.1)
FISTA = signals.fista, (3e-3, 1e-2, 3e-2)
# The builder, the number of cases, the peer with its settings, and whether x is positive.
JOBS = {
    "ecg, DCT": (partial(signals.ecg, basis="dct"), 8, BSBL, False),
    "ecg, db4": (partial(signals.ecg, basis="db4"), 8, BSBL, False),
    "jasper": (signals.jasper, 10, NNLS, True),
    "minerals": (signals.minerals, 10, NNLS, True),
    "seismic": (partial(signals.seismic, traces=60), 3, FISTA, False),
    "seismic, padded": (partial(signals.seismic, traces=128), 3, FISTA, False),
    "nmr, p31": (partial(signals.nmr, name="p31"), 5, IST, False),
    "nmr, p31 noisy": (partial(signals.nmr, name="p31_noisy"), 5, IST, False),
    "nmr, h1": (partial(signals.nmr, name="h1"), 5, IST, False),
    "mri": (signals.mri, 1, (signals.fista, (1e-4, 3e-4, 1e-3)), False),
}
# LassoCV's default path takes minutes on the wide tables, so there it ends at a larger penalty.
LASSO_RANGES = {
    "wheat": 0.04,
    "riboflavin": 0.01,
    "liver": 0.01,
    "eyedata": 0.01,
    "permeability": 0.02,
}


def counting(A, calls):
    """An operator that appends to `calls` at each product. An array stays as it is."""

    def counted(product):
        return lambda v: (calls.append(None), product(v))[1]

    if not isinstance(A, LinearOperator):
        return A
    return LinearOperator(A.shape, counted(A.matvec), counted(A.rmatvec), dtype=A.dtype)


def signal_row(name, options):
    build, count, (peer, settings), positive = JOBS[name]
    cases = range(options.first, options.first + (1 if options.quick else count))
    jobs, calls = [build(options.folder / "signals", case) for case in cases], []
    start = time.process_time()
    results = [mcps2.reconstruct(counting(job.A, calls), job.y, positive=positive) for job in jobs]
    seconds, pairs = (time.process_time() - start) / len(jobs), [*zip(jobs, results, strict=True)]
    best = max(
        np.mean([job.score(peer(job.A, job.y, setting)) for job in jobs]) for setting in settings
    )
    bars = ["", ""]
    if jobs[0].truth is not None:
        held = [(abs(r.x - job.truth) <= 2 * r.std)[job.truth != 0].mean() for job, r in pairs]
        widths = [np.linalg.norm(r.std) / np.linalg.norm(r.x - job.truth) for job, r in pairs]
        bars = [f"{np.mean(held):.0%}", f"{np.median(widths):.1f}"]
    ours = np.mean([job.score(result.x) for job, result in pairs])
    cost = duration(seconds), len(calls) // len(jobs) or ""
    return name, f"{ours:.2f}", f"{peer.__name__} {best:.2f}", *cost, *bars


def table_row(name, options):
    errors, data = [], tables.load(options.folder / "tables", name)
    for seed in range(options.first, options.first + (1 if options.quick else 8)):
        X, y, X_test, y_test = tables.split(*data, seed)
        lasso = LassoCV(cv=5, alphas=30, eps=LASSO_RANGES.get(name, 1e-3)).fit(X, y)
        ridge = RidgeCV(np.logspace(-6, 5, 45)).fit(X, y)
        estimates = mcps2.reconstruct(X, y).x, ridge.coef_, lasso.coef_
        errors.append([np.mean((y_test - X_test @ x) ** 2) for x in estimates])
    ours, ridge, lasso = np.mean(errors, axis=0)
    return name, f"{ours / lasso:.3f}", f"{ridge / lasso:.3f}"


if __name__ == "__main__":
    command = parser(__doc__)
    command.add_argument("folder", type=Path)
    command.add_argument("--only", default="", help="a regular expression for the names")
    command.add_argument("--first", type=int, default=0, help="the first window, pixel or seed")
    options = command.parse_args()
    picks = re.compile(options.only).search
    print(machine())
    warnings.simplefilter("ignore")
    with limited_to(1):
        header = [
            "job",
            "dB",
            "competitor",
            "time",
            "products",
            "in ± 2 std",
            "‖std‖ over the error",
        ]
        print_table(header, (signal_row(name, options) for name in filter(picks, JOBS)))
        header = ["table", "test error over `LassoCV`'s", "`RidgeCV`'s over it"]
        print_table(header, (table_row(name, options) for name in filter(picks, tables.NAMES)))
