// Vector approximate message passing (VAMP; Rangan, Schniter and Fletcher, 2019), with a prior and
// a noise level that are learned on the way. It alternates two estimates of x, and each hands on
// its extrinsic part, by the Onsager correction:
//
//   LMMSE     x₂ = r₂ + (AᵀA + δI)⁻¹Aᵀ(y − A·r₂),  r₁ = (x₂ − α₂·r₂)/(1 − α₂),  δ = σ²/v₂
//   denoise   x₁ = E[x | r₁ = x + N(0, v₁)],       r₂ = (x₁ − α₁·r₁)/(1 − α₁)
//
// Each α is the mean derivative of the step's x by its r, and v is the error variance of r.
#pragma once

#include "vamp/scaled_problem.hpp"

namespace mcps2::vamp {

struct Result {
    model::Marginals marginals;
    double noise_variance = 0;
    double degrees_of_freedom = 0;  // n·α₁, the effective number of parameters
    Index n_significant = 0;        // the blocks of r₁ above the universal threshold
    Index significant_entries = 0;  // their entries
    Status status = Status::stalled;
    bool is_cut_short = false;  // by its goal
    std::int64_t n_iter = 0;
    bool contradicts_noise = false, contradicts_box = false;

    // Whether the significant entries account for most of the degrees of freedom.
    bool is_sparse() const;
};

// A ranking of the entries is good as soon as the signal proves sparse. A posterior that is not
// consistent is cut short, unless it is to be thorough.
enum class Goal { posterior, thorough_posterior, ranking };

// Unless VAMP converges, the result is that of the iteration with the least change. It keeps to
// a noise variance that is passed here, and otherwise estimates that.
Result iterate(const ScaledProblem& problem, Goal goal, std::uint64_t seed,
               std::optional<double> noise_variance = std::nullopt);

// Whether errors like the result's reach the other entries as Gaussian noise, as VAMP's state
// evolution assumes. They do not if the columns that matter are coherent with others.
bool is_consistent(const ScaledProblem& problem, const Result& result, std::uint64_t seed);

}  // namespace mcps2::vamp
