// Iteratively reweighted ridge regression on products alone (as in FOCUSS; Gorodnitsky and Rao,
// 1997):
//
//   minimise ‖y − Ax‖² + λ·Σ xⱼ²/gⱼ   inside the box,   gⱼ = (xⱼ² + nearⱼ² + floor)^power.
//
// nearⱼ is the mean size of the neighbours, and sizes are relative to their mean. Each step is one
// of FISTA (Beck and Teboulle, 2009) with the weights of the last x, and costs two products.
#pragma once

#include "vamp/scaled_problem.hpp"

namespace mcps2::ridge {

// Everything here is in the problem's units. A mask is 1 or 0 for each entry of y.

// The fit on the rows that a mask keeps. λ has fallen for as long as that did no harm on the
// others.
struct Trial {
    Vector x;
    double lambda = 0;
    Index n_iter = 0;
};
Trial choose_lambda(const vamp::ScaledProblem& problem, const Vector& mask);

// The fit on all the rows, at that λ after half a step of MacKay's fixed point (1992).
struct Reweighted {
    Vector x, variances;  // the latter are those of x's errors
    double noise_variance = 0;
    bool contradicts_noise = false;
    Status status = Status::converged;  // of the last stage
    Index n_iter = 0;
};
Reweighted reweighted_ridge(const vamp::ScaledProblem& problem, double lambda, std::uint64_t seed);

// The regression with one variance for all entries, on the rows that a mask keeps.
Vector plain_ridge(const vamp::ScaledProblem& problem, const Vector& mask, double noise_variance);

}  // namespace mcps2::ridge
