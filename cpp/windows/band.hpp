// Finds out whether each column of a matrix lives in a short stretch of its rows, as in a
// convolution, and copies those stretches. It needs only products, and the columns may come in any
// order.
#pragma once

#include <deque>
#include <optional>

#include "design/banded.hpp"

namespace mcps2::recovery {

// Columns of a matrix, without the ends that are rounding error. Columns that are shifts of each
// other mostly share their memory.
class Band {
   public:
    explicit Band(Index cols) : columns_(cols) {}
    Band(Band&&) = default;  // a copy would point into this one's values
    Band& operator=(Band&&) = default;

    const std::vector<Stretch>& columns() const { return columns_; }

    // Copies these columns of the design, one at a time.
    void fetch(const Design& design, const Indices& indices, Context& context);
    // Copies column j from a stretch that holds it.
    void store(Index j, Stretch column);

   private:
    std::vector<Stretch> columns_;
    std::deque<std::vector<double>> values_;
    double n_values_ = 0;
};

// Ax, from one product of an operator, or else from the columns of the non-zeros.
Vector sparse_product(const Design& design, const Vector& x, Context& context);

// The mean and the standard deviation of the row, under weights that are a column's squares.
struct Location {
    double centre = 0, spread = 0;
};
Location location_of(const Stretch& column);

// All columns of the design, if no `local` one has a spread above `most_spread` and the copy is
// true to rounding. The local columns ascend and are not zero, and the others are few or zero.
std::optional<Band> find_band(const Design& design, const Indices& local, double most_spread,
                              Context& context);

}  // namespace mcps2::recovery
