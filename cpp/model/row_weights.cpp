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

// A column of no use correlates with the residual r as Σ wᵢrᵢ², and the Model expects
// ‖r‖²·spare/freedom.
bool is_evenly_spread(const Vector& weights, const Vector& residual, Index n_fitted) {
    constexpr double most_excess = 1.5;  // chance gives about this much among twenty heavy rows
    const double freedom = std::max<Index>(weights.size() - n_fitted, 1);
    return weights.dot(residual.cwiseAbs2()) * freedom <=
           most_excess * residual.squaredNorm() * spare_weight(weights, n_fitted);
}

}  // namespace mcps2::model
