// The final check of an answer: its residual is compared with what the model says it should be.
// Python turns the findings into warnings.
#pragma once

#include "check/residual_tests.hpp"
#include "model/noise.hpp"
#include "search/problem/problem.hpp"

namespace mcps2::check {

struct Findings {
    Rejections whiteness;
    // Below 1, the answer has fitted worse than zero, and must be multiplied by this: the best
    // factor, which keeps it in the box.
    double shrinkage = 1;
    double excess_noise = 0;  // the residual's level over the stated one, if that is far above 1
    double tied_share = 0;    // under outliers, of y's commonest value, if that is over half
    // These two are for the caller to set.
    bool loses_offset = false;   // the residual follows a column that could not be centred
    bool fits_anything = false;  // the support would fit any Ax as well as it fits y
};

// What an answer says about its residual.
struct Claim {
    const model::Noise& noise;
    model::NoiseKind kind;
    double noise_std;
    // The number of coefficients that were fitted to each signal. Without it, the degrees of
    // freedom are those that the RSS has at the stated level.
    std::optional<Index> n_fitted;
};

// `residual` is y − Ax.
Findings final_check(const recovery::Problem& problem, Vector residual, const Claim& claim);

}  // namespace mcps2::check
