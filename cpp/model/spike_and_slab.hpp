// The spike-and-slab model of sparse regression (Mitchell and Beauchamp, 1988; George and
// McCulloch, 1993):
//
//   y = A_S·x_S + N(0, σ²I),  p(S) ∝ (1 + |S|)^−1.5 / C(n, |S|),  xⱼ ~ Slab for j in S.
//
// The cost of a support S is its negative log posterior, −log p(S) − log p(y | S), up to a
// constant. For a Gaussian slab N(0, τ²), δ = σ²/τ² and H = (A_SᵀA_S + δI)⁻¹, the marginal
// likelihood is
//
//   −log p(y | S) = (m/2)·log 2πσ² + (yᵀy − yᵀA_S·H·A_Sᵀy)/2σ² − ½·log det δH.
//
// The Slab's other shapes correct this entry by entry, and Laplace's method integrates out σ and τ.
#pragma once

#include <optional>

#include "model/fit.hpp"
#include "model/slab.hpp"

namespace mcps2::model {

// An entry counts as non-zero from about the root of this many noise variances. Below that the
// data could never tell it from zero.
constexpr double visible_variances = 12;

// What the caller knows, for a y of unit norm in white noise.
struct Hyperparameters {
    Index rows;                  // real numbers in y
    Index n_forced, n_optional;  // the blocks that are always included, and the others
    std::optional<Index> k;      // the size, with the forced blocks
    std::optional<double> noise_variance;
    double forced_size = 1, optional_size = 1;  // the mean number of entries in each kind of block

    // About how many entries a support of that size has.
    double entries_of(Index size) const {
        return size * optional_size + std::min(size, n_forced) * (forced_size - optional_size);
    }
};

// A support's negative log posterior, and the estimates that were made on the way to it.
struct Evaluation {
    double cost = infinity;
    double noise_variance = 1;
    double ridge = 0;                // δ = σ²/τ²; 0 given k
    bool contradicts_noise = false;  // the data contradict the given noise level
    // Near this fit the cost varies as rss_exponent·log(RSS + prior_rss), as it does when σ² has an
    // inverse-gamma prior of scale prior_rss/2.
    double rss_exponent = 1, prior_rss = 0;
};

// An optional entry is zero (the spike), pinned to its bound, or drawn from the Slab. The prior of
// σ is uniform in log σ unless a level is given. Given k, only the RSS counts, so that the best
// subset wins. docs/model.md has the whole prior.
class SpikeAndSlab {
   public:
    explicit SpikeAndSlab(const Hyperparameters& hyperparameters);

    // The fit may have any ridge. The cost is exact for orthogonal columns, and otherwise most
    // accurate for the ridge that it returns.
    Evaluation evaluate(const Fit& fit) const;

    // The posterior of each fitted entry, given the support and the noise variance of its
    // Evaluation. For a block it is that of the root mean square.
    std::vector<Moments> marginals(const Fit& fit, double noise_variance) const;

    // −log p(S) for `size` optional blocks, of which `n_bounded` have a bound and `n_pinned` are on
    // it.
    double cost_of_size(Index size, Index n_bounded, Index n_pinned) const;

    // A weight of w makes a column n^(w − 1) times less likely.
    double cost_per_weight() const { return log_n_; }

    // The cost of the null model, in which the forced columns leave only noise, of any level. Given
    // k it is that of all subsets together, each of which fits noise a little.
    double null_cost(const Fit& forced_only) const;

    // Whether a coefficient lies further beyond its bound than noise can explain.
    bool contradicts_box(const Fit& fit) const;

    double degrees_of_freedom(double n_fitted) const {
        return std::max(known_.rows - n_fitted, 1.0);
    }

   private:
    double cost_of_box(const Fit& fit, double variance, double freedom) const;
    double cost_of_entries(const Fit& fit, Evaluation& evaluation) const;

    Hyperparameters known_;
    double log_n_;
};

}  // namespace mcps2::model
