#include "transform/wild_rows.hpp"

#include <numeric>

#include "model/robust.hpp"

namespace mcps2::recovery {
namespace {

// A cell is wild beyond this many median absolute deviations, which is 6.7 standard deviations.
constexpr double wild_deviations = 10;
// The median and that deviation come from about this many rows, evenly spaced.
constexpr Index rows_for_scale = 64;
// This many columns are fetched at once.
constexpr Index columns_per_batch = 32;

void mark_wild_cells(const double* column, std::vector<char>& is_wild) {
    const Index m = length(is_wild), count = std::min(m, rows_for_scale);
    Vector sample(count);
    for (Index i = 0; i < count; ++i) sample[i] = column[i * m / count];
    sample = model::distinct_values(std::move(sample));
    const double centre = model::median(sample);
    for (double& value : sample) value = std::abs(value - centre);
    const double limit = wild_deviations * model::median(sample);
    for (Index i = 0; i < m && limit > 0; ++i) is_wild[i] |= std::abs(column[i] - centre) > limit;
}

}  // namespace

Indices wild_rows(const Design& design, const Vector& y, bool reads_columns, Context& context) {
    const Index m = design.rows();
    std::vector<char> is_wild(m, false);
    mark_wild_cells(y.data(), is_wild);
    for (Index first = 0; reads_columns && first < design.cols(); first += columns_per_batch) {
        Indices indices(std::min(columns_per_batch, design.cols() - first));
        std::iota(indices.begin(), indices.end(), first);
        Matrix columns(m, length(indices));
        design.copy_columns(indices, columns, context);
        for (Index j = 0; j < columns.cols(); ++j) mark_wild_cells(&columns(0, j), is_wild);
        context.poll();
    }
    Indices rows;
    for (Index i = 0; i < m; ++i)
        if (is_wild[i]) rows.push_back(i);
    return rows;
}

}  // namespace mcps2::recovery
