// Tests of the hypothesis that a residual is white Gaussian noise: Ljung and Box's (1978) for
// autocorrelation along the rows, the sample kurtosis for heavy tails, and Student's for the mean.
// Each rejects only what is both significant and large, since no measured noise is exactly white.
#pragma once

#include "core/types.hpp"

namespace mcps2::check {

// A test raises a false alarm with a probability of about e⁻⁷, or less.
constexpr double alarm_margin = 7;

// The signals lie end to end, and each row has `parts` real numbers.
struct Residuals {
    ConstVectorRef y, residual;
    Index signals, parts;
    double free_share;  // the residual's degrees of freedom over its rows
    // The rows have been multiplied by the roots of these, if there are any. They may be inverse
    // variances or sampling weights, so the tails must be heavy under both readings.
    const Vector& row_weights;
};

// Each is 0 unless its test rejects.
struct Rejections {
    double autocorrelation = 0;  // the largest in magnitude
    double kurtosis = 0;
    double mean_share = 0;  // of the RSS
};

// A signal whose residual is no more than rounding is not tested.
Rejections test_whiteness(const Residuals& residuals);

// The RSS that rounding alone can leave of a signal, in single precision as far as it varies.
double rounding_of(ConstVectorRef y);

}  // namespace mcps2::check
