// A dense matrix of doubles or floats, read in the caller's memory without a copy.
#pragma once

#include "design/design.hpp"

namespace mcps2 {

enum class Order { row_major, column_major };

// `stride` counts the entries from one row (or column) to the next. The data must outlive the
// design.
std::unique_ptr<Design> dense_design(const double* data, Index rows, Index cols, Order order,
                                     Index stride);
std::unique_ptr<Design> dense_design(const float* data, Index rows, Index cols, Order order,
                                     Index stride);

// A matrix, together with a design that reads it.
struct OwnedMatrix {
    Matrix values;
    std::unique_ptr<Design> design = {};
};

}  // namespace mcps2
