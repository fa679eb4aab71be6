// A matrix in skyline form: each column is zero outside one stretch of rows.
#pragma once

#include "design/design.hpp"

namespace mcps2 {

// A column has these values in `size` rows from row `first` on.
struct Stretch {
    Index first = 0, size = 0;
    const double* values = nullptr;

    Index end() const { return first + size; }
    // The part that lies in rows `top` to `bottom` − 1, which count from `top`.
    Stretch between(Index top, Index bottom) const {
        const Index from = std::max(first, top), to = std::min(end(), bottom);
        return from < to ? Stretch{from - top, to - from, values + (from - first)} : Stretch{};
    }
};

// aᵀr, and r += factor·a.
double dot_stretch(const Stretch& column, const double* r);
void add_stretch(const Stretch& column, double factor, double* r);

// The values must outlive the design. Columns may share them.
std::unique_ptr<Design> banded_design(Index rows, std::vector<Stretch> columns);

}  // namespace mcps2
