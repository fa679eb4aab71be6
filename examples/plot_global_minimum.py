"""
A proved global minimum
=======================

The objective of MCPS² is not convex, so a descent can end in a local minimum that has the wrong
support. That is common when the measurements are few: here 18, of a simulated signal with 5
non-zeros among 100 entries. Three functions say ever more about the same objective:

- `~mcps2.solve` descends to a local minimum, which is an upper bound on the global one.
- `~mcps2.sdr` solves a semidefinite relaxation, which gives a lower bound in polynomial time.
- `~mcps2.solve_global` closes the gap between such bounds by branch and bound.
"""

import matplotlib.pyplot as plt
import numpy as np

import mcps2
from mcps2.experiments import make_problem

problem = make_problem(m=18, n=100, k=5, seed=0, noise=1e-3)
A, y, lam = problem.A, problem.y, 0.05

relaxed = mcps2.sdr(A, y, lam)
proved = mcps2.solve_global(A, y, lam)
print(f"the relaxation's bound: {relaxed.lower_bound:.5f}")
print(f"the global minimum lies in [{proved.lower_bound:.5f}, {proved.objective:.5f}]")
print(f"{proved.status} after {proved.n_iter} nodes")
print(f"its support is {proved.support}, and the true one {problem.support}")

# %%
# To see what the proof rules out, descend from 300 random points of the box.

starts = np.random.default_rng(0).uniform(-1, 1, (300, 100))
minima = np.array([mcps2.solve(A, y, lam, x0=start).objective for start in starts])
assert relaxed.lower_bound <= proved.lower_bound <= minima.min()

figure, ax = plt.subplots(figsize=(8, 3.2), layout="constrained")
ax.plot(np.sort(minima), ".", markersize=4, label="solve, from each start")
ax.axhline(proved.objective, color="C1", label="solve_global: nothing is lower")
ax.axhline(relaxed.lower_bound, color="0.4", linestyle="--", label="the lower bound of sdr")
ax.set(xlabel="starts, sorted by their result", ylabel="objective")
ax.legend(frameon=False, loc="upper left")
plt.show()
