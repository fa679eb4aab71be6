// Special functions. std::lgamma writes to a global variable, so threads may not call it.
#pragma once

#include <array>
#include <cmath>

#include "core/types.hpp"

namespace mcps2 {

inline double log_factorial(Index n) {
    static const auto table = [] {
        std::array<double, 256> sums{};
        for (std::size_t i = 2; i < sums.size(); ++i) sums[i] = sums[i - 1] + std::log(i);
        return sums;
    }();
    if (n < length(table)) return table[n];
    const double x = n;  // Stirling's series
    return (x + 0.5) * std::log(x) - x + 0.5 * std::log(2 * pi) + 1 / (12 * x);
}

inline double log_binomial(Index n, Index k) {
    return log_factorial(n) - log_factorial(k) - log_factorial(n - k);
}

}  // namespace mcps2
