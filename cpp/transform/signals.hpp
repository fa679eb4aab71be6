// Transforms of several signals Y = AX + E that mix its columns: YM = A(XM) + EM has the same
// support. The spike-and-slab model takes the columns of E to be independent, and would count what
// they share once for each.
#pragma once

#include "transform/selection.hpp"

namespace mcps2::recovery {

// Other signals, of which the caller's are combinations. Beside a complex A the factors are
// complex.
struct SignalBasis {
    Vector y;
    Blocks blocks;
    // Column t makes the caller's signal t from the new ones, each followed by i times it if
    // complex.
    Matrix factors;

    // From vectors like x for the new signals. The variances are taken as independent.
    Vector restore(const Vector& x, Context& context) const;
    Vector restore_variances(const Vector& variances, Context& context) const;
    // Both, for x and its posterior.
    void restore(SearchResult& found, Context& context) const;
};

// The signals without those that are zero, or combinations of earlier ones. Empty if none can go,
// or if the rows are too few for that to say anything. y is not zero.
std::optional<SignalBasis> independent_signals(const Design& design, ConstVectorRef y,
                                               const Blocks& blocks, Context& context);

// Selects on the independent signals. Given k it keeps them all, since their joint RSS decides.
Selection with_independent_signals(const Problem& problem, Context& context, const Select& select);

// The covariance between the signals, from the residuals of a y of unit norm. Each has `freedom`
// degrees of freedom. Empty unless they speak against white noise.
std::optional<model::Noise> estimate_covariance(const Vector& residuals, const Blocks& blocks,
                                                Index freedom, Context& context);

// Y ← Y·R⁻¹ for the covariance RᵀR, and back X ← X·R. The mixed problem keeps neither the box nor
// a given noise level.
Problem whiten_signals(const Problem& problem, const Matrix& root, Context& context);
void unwhiten_signals(SearchResult& found, const Blocks& blocks, const Matrix& root,
                      Context& context);

// The problem for the `count` leading principal components of the signals, each of which is first
// divided by the norm of its residual. Like a whitened one, it keeps no box and no noise level.
Problem principal_signals(const Problem& problem, const Vector& residuals, Index count,
                          Context& context);

// Gives a result for mixed signals the x of the problem's own: least squares on its support, with
// the classical variances. Any other column gets the fit that it alone would make to the residuals.
void fit_all_signals(const Problem& problem, SearchResult& found, Context& context);

// A vector like y as a matrix with a column for each signal, each followed by i times it if
// complex.
Matrix real_form_of_signals(const Vector& y, const Blocks& blocks);

}  // namespace mcps2::recovery
