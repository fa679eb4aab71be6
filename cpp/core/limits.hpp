// The sizes and magnitudes that the core accepts.
#pragma once

#include <string>

#include "core/types.hpp"

namespace mcps2 {

// A non-zero vector's squared norm must lie between these, so that the product of two of them
// neither overflows nor underflows.
constexpr double smallest_squared_norm = 1e-150;
constexpr double largest_squared_norm = 1e150;

inline bool in_range(double squared_norm) {
    return squared_norm >= smallest_squared_norm && squared_norm <= largest_squared_norm;
}

// Throws std::invalid_argument, naming the vector, unless it is zero or finite and in range.
void require_usable(ConstVectorRef values, const std::string& name);

// Throws std::length_error, naming the purpose and the limit, if that many doubles would take
// more than half of the machine's memory, or of the control group's.
void require_memory(double n_doubles, const char* purpose);

}  // namespace mcps2
