// Vector approximate message passing (VAMP; Rangan, Schniter and Fletcher, 2019), with a prior and
// a noise level that are learned on the way. It alternates two estimates of x, and each hands on
// its extrinsic part, by the Onsager correction:
//
//   LMMSE     x₂ = r₂ + (AᵀA + δI)⁻¹Aᵀ(y − A·r₂),  r₁ = (x₂ − α₂·r₂)/(1 − α₂),  δ = σ²/v₂
//   denoise   x₁ = E[x | r₁ = x + N(0, v₁)],       r₂ = (x₁ − α₁·r₁)/(1 − α₁)
//
// Each α is the mean derivative of the step's x by its r, and v is the error variance of r.
#pragma once

#include <optional>

#include "model/moments.hpp"
#include "penalty/penalty.hpp"
#include "vamp/lmmse.hpp"

namespace mcps2::vamp {

// A fit starts by taking this share of y for noise.
constexpr double first_noise_share = 0.1;
// A given noise variance is dropped when the residual shows this many times as much, or all of y
// this many times less.
constexpr double noise_contradiction = 2;
// An estimate contradicts the box from this many standard deviations outside.
constexpr double box_contradiction = 6;

// The problem in the units of an Lmmse, with y scaled to unit norm.
struct ScaledProblem {
    // The arguments are in the caller's units, and y is not zero. Only the box of the penalty
    // counts.
    ScaledProblem(Lmmse& lmmse, ConstVectorRef measured, Penalty box,
                  std::optional<double> noise_std);

    // These map back to the caller's units and entries.
    Vector restore(const Vector& x) const;
    model::Marginals restore(const model::Marginals& marginals) const;

    // Moves x into the box, to the point that is nearest in the caller's units.
    void project(Vector& x) const;

    Lmmse& lmmse;
    double y_norm;
    Vector y;
    std::optional<Penalty> box;     // in the caller's units, unless it is open
    std::vector<model::Box> boxes;  // of single entries; empty for blocks, or if all are open
    std::optional<double> noise_variance;
    bool has_too_little_noise;  // y is too small for the given level, which was dropped
};

struct Result {
    model::Marginals marginals;
    double noise_variance = 0;
    double degrees_of_freedom = 0;  // n·α₁, the effective number of parameters
    Index n_significant = 0;        // the blocks of r₁ above the universal threshold
    Index significant_entries = 0;  // their entries
    Status status = Status::stalled;
    bool is_given_up = false;  // it was stopped early, as not worth its products
    std::int64_t n_iter = 0;
    bool contradicts_noise = false, contradicts_box = false;

    // Whether the significant entries account for most of the degrees of freedom.
    bool is_sparse() const;
};

// A ranking of the entries is good as soon as the signal proves sparse. A posterior that is not
// consistent is stopped when it gains little for its products, unless it is to be thorough.
enum class Goal { posterior, thorough_posterior, ranking };

// Unless VAMP converges, the result is that of the iteration with the least change.
Result iterate(const ScaledProblem& problem, Goal goal, std::uint64_t seed);

// Whether errors like the result's reach the other entries as Gaussian noise, as VAMP's state
// evolution assumes. They do not if the columns that matter are coherent with others.
bool is_consistent(const ScaledProblem& problem, const Result& result, std::uint64_t seed);

}  // namespace mcps2::vamp
