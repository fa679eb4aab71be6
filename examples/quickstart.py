"""Recovers a signal of the paper's kind: 5 non-zeros among 100 entries, from few measurements."""

import numpy as np

import mcps2
from mcps2.experiments import make_problem

for m in (30, 15):
    problem = make_problem(m, n=100, k=5, seed=0, noise=1e-3)
    print(f"\n{m} measurements. The true support is {problem.support}.")
    for name, solver, arguments in [
        ("recover, nothing tuned", mcps2.recover, ()),
        ("MCPS2, lam = 0.05", mcps2.solve, (0.05,)),
        ("Lasso, lam = 0.05", mcps2.lasso, (0.05, 1.0)),
    ]:
        solver(problem.A, problem.y, *arguments)  # the first call loads the code
        result = solver(problem.A, problem.y, *arguments)
        verdict = "right" if np.array_equal(result.support, problem.support) else "wrong"
        print(f"  {name:23} {1e3 * result.solve_time:7.2f} ms  {verdict}  {result.support}")
