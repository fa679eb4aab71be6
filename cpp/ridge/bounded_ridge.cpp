#include "ridge/bounded_ridge.hpp"

#include "design/sparse.hpp"
#include "search/fit/bounded_least_squares.hpp"

namespace mcps2::ridge {

Vector bounded_ridge(const Matrix& A, const Vector& y, const Vector& lambdas, const Penalty& box,
                     Vector start, Context& context) {
    const Index m = A.rows(), n = A.cols(), signals = box.blocks.signals();
    std::vector<std::int64_t> starts{0}, rows;
    std::vector<double> values;
    for (Index j = 0; j < n; ++j) {
        for (Index i = 0; i < m; ++i)
            if (A(i, j) != 0) rows.push_back(i), values.push_back(A(i, j));
        rows.push_back(m + j), values.push_back(std::sqrt(lambdas[j]));
        starts.push_back(length(rows));
    }
    const auto stacked = sparse_design(
        CompressedColumns<std::int64_t>{m + n, n, starts.data(), rows.data(), values.data()});
    Vector target = Vector::Zero((m + n) * signals);
    for (Index t = 0; t < signals; ++t) target.segment(t * (m + n), m) = y.segment(t * m, m);
    stacked->scan(target, context);
    const auto columns = stacked->working_set();
    columns->update({}, first_indices(n), context);
    const Vector positive = (box.lo.array() == 0).cast<double>();
    return recovery::bounded_least_squares(*columns, target, box.hi, positive, box.blocks,
                                           std::move(start), context)
        .x;
}

}  // namespace mcps2::ridge
