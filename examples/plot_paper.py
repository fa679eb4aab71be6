"""
The paper's experiment
======================

How many measurements does it take to find a support exactly? Cerone, Fosson, Regruto and Salam
(2025) draw a Gaussian matrix and a signal with 5 non-zeros among 100 entries, of magnitudes between
½ and 1. They count how often Lasso and MCPS² find the five, as the number of measurements grows.

`~mcps2.experiments.run_study` runs such a Monte Carlo study, and gives every solver the same
problems. This is a small version of the paper's Figure 2, with `~mcps2.recover` added.
:doc:`The full reproduction </paper>` has more runs, and tunes Lasso too.
"""

import matplotlib.pyplot as plt

import mcps2
from mcps2 import experiments

solvers = {
    "Lasso, λ = 0.05": lambda A, y: mcps2.lasso(A, y, lam=0.05, d=1),
    "Lasso, λ = 0.001": lambda A, y: mcps2.lasso(A, y, lam=0.001, d=1),
    "MCPS² by ADMM, λ = 0.05": lambda A, y: mcps2.admm(A, y, lam=0.05, d=1),
    "recover": lambda A, y: mcps2.recover(A, y, d=1),
}
study = experiments.run_study(
    solvers, m=[12, 15, 20, 25, 30, 40], noise=1e-3, threshold=0.01, runs=50, progress=False
)

# %%
# An entry counts as non-zero above 0.01, and the bands are 95 % confidence intervals. At equal λ,
# MCPS² needs far fewer measurements than Lasso. Lasso nearly catches up under a small λ, because
# the threshold then removes its false entries. `~mcps2.recover` needs the fewest.

figure, ax = plt.subplots(figsize=(8, 3.8), layout="constrained")
study.plot(ax=ax)
plt.show()
