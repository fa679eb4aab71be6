#include "transform/whitening.hpp"

#include "core/limits.hpp"
#include "design/dense.hpp"
#include "design/row_view.hpp"
#include "linalg/row_reduction.hpp"

namespace mcps2::recovery {
namespace {

// A filtered design, with all that it refers to.
struct FilteredRows {
    std::shared_ptr<const Design> source;
    RowFilter filter;
    std::unique_ptr<Design> view = {};
};

// A search on filtered rows takes about as long as this many passes over them. A reduction takes
// one for every so many columns.
constexpr double passes_of_search = 50, columns_per_pass_of_reduction = 8;

}  // namespace

Problem whiten_rows(const Problem& problem, const RowFilter& filter, Context& context) {
    if (filter.is_identity()) return problem;
    const auto rows = std::make_shared<FilteredRows>(FilteredRows{problem.owned, filter});
    rows->view = filtered_design(problem.design, rows->filter);
    Vector y = problem.y;
    filter.apply(y);
    rows->view->scan(y, context);
    return {*rows->view, std::move(y), problem.options, {rows, rows->view.get()}};
}

Problem whiten_for_search(const Problem& problem, const RowFilter& filter, Context& context) {
    const Design& design = problem.design;
    const Index m = design.rows(), n = design.cols();
    const double entries = static_cast<double>(m) * n;
    const double saving = passes_of_search * (design.pass_cost() - 2.0 * n * n);
    if (problem.options.reduced || design.is_implicit() ||
        saving <= entries * (1 + n / columns_per_pass_of_reduction))
        return whiten_rows(problem, filter, context);

    // The reduction wants a first column that is not zero, so y comes first.
    require_memory(entries + m, "the filtered rows of A");
    Matrix yA(m, 1 + n);
    yA.col(0) = problem.y;
    design.copy_columns(first_indices(n), yA.rightCols(n), context);
    for (Index j = 0; j <= n; ++j) {
        context.poll();
        filter.apply(Vector::Map(&yA(0, j), m));
    }
    const auto read = [&](Index first, MatrixRef block) {
        block = yA.middleRows(first, block.rows());
    };
    const auto rows =
        std::make_shared<OwnedMatrix>(OwnedMatrix{reduce_rows(m, 1 + n, read, context)});
    rows->design = dense_design(&rows->values(0, 1), 1 + n, n, Order::column_major, 1 + n);
    Problem reduced{
        *rows->design, rows->values.col(0), problem.options, {rows, rows->design.get()}};
    reduced.options.reduced = RowReduction{m};
    rows->design->scan(reduced.y, context);
    return reduced;
}

}  // namespace mcps2::recovery
