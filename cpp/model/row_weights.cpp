#include "model/row_weights.hpp"

#include <cmath>

namespace mcps2::model {

// For columns in general position, row i has the leverage wᵢ/(wᵢ + τ), and leverages sum to the
// number of columns. Bisection finds log τ.
double spare_weight(const Vector& weights, Index n_fitted) {
    if (n_fitted == 0) return weights.sum();
    constexpr int n_halvings = 40;
    const auto w = weights.array();
    const double m = weights.size(), fitted = std::min<double>(n_fitted, m - 1);
    double low = std::log(w.minCoeff()) - std::log(m), high = std::log(m);
    for (int step = 0; step < n_halvings; ++step) {
        const double middle = 0.5 * (low + high);
        ((w / (w + std::exp(middle))).sum() > fitted ? low : high) = middle;
    }
    return fitted * std::exp(high);  // Σ wᵢ·(1 − leverageᵢ)
}

}  // namespace mcps2::model
