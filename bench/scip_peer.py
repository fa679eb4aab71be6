"""MCPS² for SCIP, the peer of `solve_global` in the benchmark and in the tests."""

import numpy as np
from pyscipopt import Model, quicksum


def scip_model(A, y, lam, gap, time_limit):
    """A model of the problem with d = 1, and a function that reads x from it once it is solved.

    x = p − q with both in [0, 1]. The penalty rises on [0, 1], so it never pays to make both
    non-zero, and no binary variable is needed. The convex and the concave part are separate
    constraints, so that SCIP sees the structure of each.
    """
    m, n = A.shape
    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": gap, "limits/time": time_limit})
    p, q = ([model.addVar(lb=0, ub=1) for _ in range(n)] for _ in range(2))
    r = [model.addVar(lb=None) for _ in range(m)]
    for i in range(m):
        model.addCons(r[i] + quicksum(A[i, j] * (p[j] - q[j]) for j in range(n)) == y[i])
    misfit, penalty = model.addVar(), model.addVar()
    model.addCons(quicksum(0.5 * v * v for v in r) <= misfit)
    model.addCons(quicksum(v - 0.5 * v * v for v in p + q) <= penalty)
    model.setObjective(misfit + lam * penalty)
    return model, lambda: np.array([model.getVal(a - b) for a, b in zip(p, q, strict=True)])
