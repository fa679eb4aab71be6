r"""
The path of a concave penalty
=============================

A *regularisation path* shows the coefficients as the penalty weakens, and so the order in which
features enter. Lasso shrinks every coefficient by about its threshold, however large the
coefficient is. The penalty of MCPS²,

.. math:: λ ( d |x| - \frac{1}{2} x^2 ), \qquad |x| ≤ d

has the same threshold :math:`λd` at zero, but flattens towards the bound :math:`d`. As :math:`d`
grows, it turns into Lasso's. The data are the diabetes study of Efron, Hastie, Johnstone and
Tibshirani (2004), from scikit-learn, whose columns are centred and have unit norm.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_diabetes

import mcps2

X, y = load_diabetes(return_X_y=True, as_frame=True)
thresholds = np.geomspace(1000, 10, 100)
paths = [mcps2.path(X, y - y.mean(), d, lams=thresholds / d) for d in (1000, 1e6)]

# %%
# Both paths span the same thresholds. Under the tight bound a coefficient grows quickly once it has
# entered. That leaves less for the other features to explain, so they enter later.

figure, axes = plt.subplots(2, figsize=(8, 6), sharey=True, layout="constrained")
for ax, path in zip(axes, paths, strict=True):
    path.plot(ax, names=X.columns)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
axes[0].set_title("d = 1,000: concave")
axes[1].set_title("d = 1,000,000: nearly Lasso")
plt.show()
