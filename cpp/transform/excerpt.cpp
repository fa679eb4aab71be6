#include "transform/excerpt.hpp"

#include "core/limits.hpp"
#include "design/dense.hpp"

namespace mcps2::recovery {
namespace {

// An excerpt has enough rows for the longest filter, and that many more for each column.
constexpr Index least_excerpt = 1000, rows_per_column = 30;
// A typical column has this share of its mean squared difference in the whole record.
constexpr double least_variation = 0.25;

double variation(const double* v, Index size) {
    return (Vector::Map(v + 1, size - 1) - Vector::Map(v, size - 1)).squaredNorm() / size;
}

}  // namespace

std::optional<Excerpt> excerpt_of(const Problem& problem, Context& context) {
    const Design& given = problem.design;
    const Index m = given.rows(), n = given.cols(), rows = least_excerpt + rows_per_column * n;
    if (problem.options.rank || given.is_implicit() ||
        2.0 * rows * n > std::min(given.pass_cost(), 1.0 * m * n))
        return {};
    const Index top = (m - rows) / 2;
    Vector y = problem.y.segment(top, rows);
    if (!in_range(y.squaredNorm())) return {};

    const auto copy = std::make_shared<OwnedMatrix>(OwnedMatrix{Matrix(rows, n)});
    Matrix whole(m, 1);
    bool is_typical = true;
    for (Index j = 0; j < n; ++j) {
        given.copy_columns({j}, whole, context);
        std::copy_n(&whole(top, 0), rows, &copy->values(0, j));
        is_typical &=
            variation(&whole(top, 0), rows) >= least_variation * variation(whole.data(), m);
    }
    copy->design = dense_design(copy->values.data(), rows, n, Order::column_major, rows);
    copy->design->scan(y, context);
    Problem part{*copy->design, std::move(y), problem.options, {copy, copy->design.get()}};
    part.options.rows = problem.counted_rows_of(rows);
    return Excerpt{std::move(part), is_typical};
}

}  // namespace mcps2::recovery
