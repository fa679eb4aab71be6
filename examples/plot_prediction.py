"""
Prediction beside LassoCV
=========================

The diabetes study of Efron, Hastie, Johnstone and Tibshirani (2004), which scikit-learn ships, has
ten measurements of 442 patients, and the progress of their disease a year later. With squares and
products there are 64 features, most of which add only variance.

Choosing features and predicting are different aims, and each has its estimator:

- `~mcps2.MCPS2Regressor` fits least squares on the few features that the data clearly support.
- With ``estimate="mean"`` it averages over all plausible choices, and so is not sparse.
- `~mcps2.MCPS2RegressorCV` cross-validates the strength and the concavity of the penalty.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LassoCV, LinearRegression
from sklearn.model_selection import KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

import mcps2

X, y = load_diabetes(return_X_y=True, as_frame=True)
X = PolynomialFeatures(include_bias=False).set_output(transform="pandas").fit_transform(X)
X = X.drop(columns="sex^2")  # sex has two values, so its square says nothing new

models = {
    "LinearRegression()": LinearRegression(),
    "LassoCV()": LassoCV(eps=0.01, max_iter=10_000),  # the best alpha is well inside this range
    "MCPS2RegressorCV()": mcps2.MCPS2RegressorCV(),
    "MCPS2Regressor()": mcps2.MCPS2Regressor(),
    'MCPS2Regressor(estimate="mean")': mcps2.MCPS2Regressor(estimate="mean"),
}

folds = KFold(5, shuffle=True, random_state=0)
scores, sizes = pd.DataFrame(), pd.DataFrame()
for name, model in models.items():
    pipeline = make_pipeline(StandardScaler(), model)
    fits = cross_validate(pipeline, X, y, cv=folds, return_estimator=True)
    scores[name] = fits["test_score"]
    sizes[name] = [np.count_nonzero(fit[-1].coef_) for fit in fits["estimator"]]

print(pd.DataFrame({"test R²": scores.mean().round(3), "features": sizes.mean()}))

# %%
# Each dot is a fold. Every method that selects or shrinks beats least squares on all the features,
# and they differ less from each other than the folds do. What differs is the size of the model.
# :doc:`The benchmarks </benchmarks>` make this comparison on a dozen tables.

figure, axes = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
for ax, values, label in zip(axes, (scores, sizes), ("test R²", "features used"), strict=True):
    ax.barh(values.columns, values.mean(), color="#c6dbef")
    ax.plot(values.T, values.columns, ".", color="C0")
    ax.set_xlabel(label)
axes[0].invert_yaxis()
plt.show()
