// A whitening filter for the measurements: the prediction-error filter of an autoregression, and
// then a weight for each row. As a matrix it is lower triangular and banded.
#pragma once

#include "core/types.hpp"

namespace mcps2 {

// Row i becomes weights[i]·(v[i] − Σ taps(l, o)·v[i − 1 − l]), over the o = min(i, order) rows
// before it.
struct RowFilter {
    Vector weights;              // positive
    Matrix taps = Matrix(0, 1);  // order × (order + 1)

    Index order() const { return taps.rows(); }
    bool is_identity() const { return order() == 0 && (weights.array() == 1).all(); }
    double log_determinant() const { return weights.array().log().sum(); }

    // Further rows get the last one's weight.
    void extend_to(Index rows) {
        const Index known = weights.size();
        weights.conservativeResize(rows);
        std::fill(weights.data() + known, weights.data() + rows, weights[known - 1]);
    }

    // Filters each of the signals, which lie end to end.
    void apply(VectorRef all) const {
        constexpr Index run = 16;  // rows that stay in registers
        using Run = Eigen::Array<double, run, 1>;
        for (Index first = 0; first < all.size(); first += weights.size()) {
            auto v = all.segment(first, weights.size());
            // From the end, so that a run reads only rows that are still unfiltered.
            Index end = v.size();
            for (; order() > 0 && end - run >= order(); end -= run) {
                Run sum = Run::Map(&v[end - run]);
                for (Index l = 0; l < order(); ++l)
                    sum -= taps(l, order()) * Run::Map(&v[end - run - 1 - l]);
                Run::Map(&v[end - run]) = sum;
            }
            for (Index i = end - 1; i > 0 && order() > 0; --i) {
                const Index o = std::min(i, order());
                for (Index l = 0; l < o; ++l) v[i] -= taps(l, o) * v[i - 1 - l];
            }
            v.array() *= weights.array();
        }
    }

    // The adjoint, for one signal.
    void apply_transposed(VectorRef v) const {
        v.array() *= weights.array();
        for (Index i = 1; i < v.size() && order() > 0; ++i) {
            const Index o = std::min(i, order());
            for (Index l = 0; l < o; ++l) v[i - 1 - l] -= taps(l, o) * v[i];
        }
    }
};

}  // namespace mcps2
