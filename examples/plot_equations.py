r"""
Equations from a trajectory
===========================

Sparse identification of nonlinear dynamics (SINDy) finds the differential equations behind a
recorded trajectory. It estimates the derivatives by finite differences, and regresses each on a
*library* :math:`Θ` of candidate terms, of which only a few should be needed:

.. math:: \dot{s} = Θ(s) ξ

PySINDy's own optimizers drop the terms below a threshold, which you must tune.
`~mcps2.SINDyOptimizer` needs none. Here it gets a simulated trajectory of the Lorenz system, with
noise of 1 % on the states, and the 20 monomials up to degree three for each equation.
"""

import matplotlib.pyplot as plt
import numpy as np
import pysindy
from scipy.integrate import solve_ivp

import mcps2


def lorenz(_, state):
    x, y, z = state
    return [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z]


t = np.arange(0, 20, 0.01)
states = solve_ivp(lorenz, (0, 20), [-8, 8, 27], t_eval=t, rtol=1e-9).y.T
states += 0.01 * states.std(axis=0) * np.random.default_rng(0).standard_normal(states.shape)

model = pysindy.SINDy(mcps2.SINDyOptimizer(), pysindy.PolynomialLibrary(degree=3))
model.fit(states, t=t, feature_names=["x", "y", "z"])
model.print(precision=2)
assert model.complexity == 7

# %%
# A *margin* is the factor by which the next best choice of terms scores worse. Below 2 the
# optimizer would warn.

print(model.optimizer.margins_.round(1))

# %%
# The optimizer finds the best subset of every size, by `~mcps2.subsets`. The residual of each
# equation falls steeply until it has its true terms, and hardly at all after that. A ring marks
# the choice.

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
left.plot(states[:, 0], states[:, 2], linewidth=0.5, color="0.3")
left.set(xlabel="x", ylabel="z", title="the noisy trajectory")
model.optimizer.plot(right, names=["dx/dt", "dy/dt", "dz/dt"])
right.set_title("the best subset of each size")
plt.show()
