"""`RecoveryResult`: a support, with what the posterior says about it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mcps2 import _frames, _plotting
from mcps2._frames import DataFrame, Names
from mcps2._plotting import Axes
from mcps2._result import Result, public
from mcps2._types import FloatArray, IndexArray, NumberArray


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RecoveryResult(Result):
    """The `Result` of `recover`. Its `objective` is ``½‖y − Ax‖²``, and `n_iter` counts its runs.

    Attributes
    ----------
    noise_std : float
        The standard deviation of the noise in one measurement that is no outlier. It is the given
        one, unless the data contradict that, or else estimated from the residual. For complex data
        it is the root of the mean of ``|noise|²``.
    confidence : float
        The probability that `support` is exactly right, with no entry missing and none too many.
        Above 0.9 the answer is firm. Below that, `inclusion` shows which entries are uncertain. An
        empty support scores 0.5 at most, unless `y` is zero, because too few measurements of a
        signal look like noise.
    inclusion : ndarray of shape (n,)
        Per column, the posterior inclusion probability (PIP): that its entry is non-zero.
    outliers : ndarray of int or None
        With ``noise="outliers"``, the sorted indices of the measurements that were set aside.
    credible_sets : tuple of ndarray of int
        Disjoint sets of similar columns, each of which holds a non-zero entry with a probability of
        0.95 or more. With groups, a set holds whole groups.
    std : ndarray, shaped like `x`
        The posterior root-mean-square error of each entry of `x`, zeros too, averaged over the
        plausible supports.
    sampling_error : float
        If the Markov chains ended at their limit without agreement, the largest standard error of
        an inclusion, which more `effort` lowers. Otherwise 0.

    See Also
    --------
    recover : Returns it.
    Result : The fields that it inherits.

    Notes
    -----
    The probabilities are those of the spike-and-slab model, as far as the search has explored it.
    :doc:`The guide </guide>` says how to read them. `inclusion`, `credible_sets` and `std` are None
    in a pickle that is older than they are.

    References
    ----------
    - Wang, Sarkar, Carbonetto and Stephens (2020). A simple new approach to variable selection in
      regression, with application to genetic fine mapping.
    """

    noise_std: float
    confidence: float
    inclusion: FloatArray | None = None
    outliers: IndexArray | None = None
    credible_sets: tuple[IndexArray, ...] | None = None
    std: FloatArray | None = None
    sampling_error: float = 0.0
    # The posterior mean of x, which averages over the supports.
    _mean: NumberArray | None = None
    # The names of the columns of A and of y, if those were data frames.
    _names: Names = None
    _signal_names: Names = None

    def _repr_fields(self) -> list[str]:
        own = [f"confidence={self.confidence:.2f}", f"noise_std={self.noise_std:.2g}"]
        if self.sampling_error:
            own.append(f"chains disagree by ±{self.sampling_error:.2f}")
        if self.outliers is not None:
            own.append(f"{self.outliers.size} outliers")
        return [*super()._repr_fields()[:2], *own]

    def to_frame(self) -> DataFrame:
        """A pandas table with a row for each column of A, under its name if it has one.

        It has the `coefficient`, its `std`, the `inclusion`, and the position of the column's
        `credible_set`, if it is in one. Several signals add an outer level to the index.
        """
        return _frames.of_result(self, self.credible_sets)

    def plot(self, ax: Axes | None = None, *, names: Sequence[str] | None = None) -> Axes:
        """Draw the coefficients as stems, over bars of their inclusion. Needs matplotlib.

        Numbered marks at the top join the columns of each credible set. With `names`, one per
        column and by default those of a data frame, it shows only the likely columns. Of complex
        coefficients, and of several signals, it shows the norms.
        """
        names = self._names if names is None else names
        return _plotting.coefficients(self.x, self.inclusion, self.credible_sets or (), ax, names)
