"""
Selection with credible sets
============================

When features are nearly collinear, the data may show that one of several has an effect, but not
which. A method that returns one support then picks among them by chance. The fuller answer is a
*credible set*: a few similar features, of which at least one has an effect with probability 0.95.

The features here are measured: 30 statistics of the cell nuclei in 569 breast biopsies (Wolberg,
Street and Mangasarian; the UCI repository, through scikit-learn). Radius, perimeter and area say
nearly the same. So that the truth is known, the response is simulated from three features, as in
studies of genetic fine-mapping.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_breast_cancer

import mcps2

X = load_breast_cancer(as_frame=True).data
X = (X - X.mean()) / X.std()

effects = {"mean radius": 1.0, "worst texture": -0.6, "symmetry error": 0.5}
noise = np.random.default_rng(0).standard_normal(len(X))
y = X[list(effects)] @ list(effects.values()) + noise

result = mcps2.recover(X, y)
table = result.to_frame()
print(table[table.inclusion > 0.05].round(2))

# %%
# ``inclusion`` is each feature's posterior inclusion probability (PIP). Features that can stand in
# for each other share it, so that none reaches 0.95, and their ``std`` is wide. The credible sets
# say what the data do determine:

for members in result.credible_sets:
    names = X.columns[members]
    print(" or ".join(names))
    assert any(name in effects for name in names)

# %%
# The stems are the coefficients of the support, and the bars the PIPs. The numbered marks at the
# top join the members of each set.

figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
result.plot(ax)
ax.set_title(f"true features: {', '.join(effects)}")
plt.show()
