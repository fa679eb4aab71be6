// Models of noise that is not white, and their estimation from the residual of a regression.
#pragma once

#include "core/context.hpp"
#include "linalg/row_filter.hpp"

namespace mcps2::model {

// The noise along the rows. Python's options list these in this order.
enum class NoiseKind { white, correlated, outliers };

struct Noise {
    // Makes the rows white. The level stays that of one measurement which is no outlier.
    RowFilter filter;
    double cost = 0;        // the negative log prior of this model
    Indices outliers = {};  // ascending rows
    // The Cholesky factor of a covariance between signals, scaled to a determinant of 1, or empty.
    Matrix root = {};

    static Noise white(Index rows) { return {{Vector::Ones(rows)}}; }
    // AR(1): neighbouring rows have this correlation.
    static Noise first_order(Index rows, double correlation);
};

// Both alternate between generalised least squares of y on B, whose columns may be dependent, and
// an estimate from its residual.

// An autoregression AR(p) along the rows, by Burg's method (1975), with p by Schwarz's criterion.
// It starts from this filter, or from white noise if that has no taps.
Noise estimate_autoregression(const Matrix& B, const Vector& y, const RowFilter& start,
                              Context& context);

// Some rows have errors of any size. They are told by their externally studentised residuals, and
// down-weighted until they are as large as the noise. It starts from the `suspects`.
//
// The `tied` rows share one value of y, such as a limit of detection or a fill value. They say
// nothing about the level of the noise, and may be outliers however many they are. Both lists
// ascend.
Noise estimate_outliers(const Matrix& B, const Vector& y, const Indices& suspects,
                        const Indices& tied, Context& context);

}  // namespace mcps2::model
