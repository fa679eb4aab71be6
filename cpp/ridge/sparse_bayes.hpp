// Sparse Bayesian learning (Tipping, 2001) under a learned prior. Each block of x is N(0, γⱼ), so
// the estimate is a ridge regression, whatever the matrix:
//
//   C = A·Γ·Aᵀ + σ²I,   sⱼ = aⱼᵀC⁻¹aⱼ,   qⱼ = aⱼᵀC⁻¹y,   xⱼ = γⱼ·qⱼ.
//
// The data alone say that xⱼ is rⱼ = qⱼ/sⱼ, with the variance τⱼ = 1/sⱼ − γⱼ. That is its cavity in
// expectation propagation (Minka, 2001). γⱼ is set so that xⱼ equals its posterior mean from that
// cavity under the ScaleMixtureDenoiser's prior. σ² follows MacKay's fixed point (1992).
#pragma once

#include <optional>

#include "core/context.hpp"
#include "model/moments.hpp"
#include "penalty/blocks.hpp"

namespace mcps2::ridge {

struct Fit {
    model::Marginals marginals;
    Vector prior_variances;  // γ, per block
    double noise_variance = 0;
    double freedom = 0;              // the effective number of parameters, Σ γⱼ·sⱼ
    bool contradicts_noise = false;  // the given level was dropped
    Index n_iter = 0;
};

// The multiply-adds of sparse_bayes.
double sparse_bayes_work(double rows, double cols, double signals);

// Three fits: with one γ for all blocks, and after one and after two rounds of steps with one for
// each. The cavities ignore the doubt about the other γ, so the prior slowly grows too sure of its
// zeros, and the last fit need not be the best.
//
// The norms of y and of A's columns are near 1, or less. x has no box here. At the time limit the
// fits are the latest.
std::vector<Fit> sparse_bayes(Matrix A, const Vector& y, const Blocks& blocks,
                              std::optional<double> noise_variance, Context& context);

}  // namespace mcps2::ridge
