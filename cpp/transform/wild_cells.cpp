#include "transform/wild_cells.hpp"

#include "model/robust.hpp"

namespace mcps2::recovery {
namespace {

// A cell is wild beyond this many median absolute deviations, which is 6.7 standard deviations.
constexpr double wild_deviations = 10;
// The median and that deviation come from about this many rows, evenly spaced.
constexpr Index rows_for_scale = 64;

}  // namespace

Indices tame_wild_cells(VectorRef column) {
    const Index m = column.size(), count = std::min(m, rows_for_scale);
    Vector sample(count);
    for (Index i = 0; i < count; ++i) sample[i] = column[i * m / count];
    sample = model::distinct_values(std::move(sample));
    const double centre = model::median(sample);
    for (double& value : sample) value = std::abs(value - centre);
    const double limit = wild_deviations * model::median(sample);
    Indices rows;
    for (Index i = 0; i < m && limit > 0; ++i) {
        if (std::abs(column[i] - centre) <= limit) continue;
        column[i] = centre;
        rows.push_back(i);
    }
    return rows;
}

}  // namespace mcps2::recovery
