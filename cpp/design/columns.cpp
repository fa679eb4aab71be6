#include "design/columns.hpp"

#include <algorithm>
#include <cmath>

#include "core/limits.hpp"
#include "design/panel.hpp"
#include "linalg/least_squares.hpp"
#include "linalg/linalg.hpp"
#include "linalg/product.hpp"

namespace mcps2 {
namespace {

// Calls action(first, panel) for all the columns of A, or for those at the positions.
template <class Action>
void in_panels_of(const ConstMatrixRef& A, const Action& action) {
    in_panels(A.cols(), A.rows(), [&](Index j) { return A.col(j).data(); }, action);
}

template <class Action>
void in_panels_of(const Matrix& A, const Indices& positions, const Action& action) {
    in_panels(length(positions), A.rows(), [&](Index i) { return &A(0, positions[i]); }, action);
}

// out = Aᵀr.
void correlate_panels(const ConstMatrixRef& A, const double* r, double* out) {
    in_panels_of(A, [&](Index first, const auto& panel) { panel.correlate(r, out + first); });
}

}  // namespace

void Columns::update(const Indices& kept, const Indices& added, Context& context) {
    if (watch) {
        Indices staying = indices_;
        keep_and_append(staying, kept);
        watch(staying);
    }
    store(kept, added, context);
    keep_and_append(indices_, kept, added);
    keep_and_append(squared_norms_, kept);
    squared_norms_.resize(size());
    for (Index j = length(kept); j < size(); ++j) squared_norms_[j] = measure(j);
    norms_.resize(size());
    for (Index j = 0; j < size(); ++j) norms_[j] = std::sqrt(squared_norms_[j]);
}

void Columns::correlate(const Vector& r, Vector& out) const {
    for (Index j = 0; j < size(); ++j) out[j] = dot(j, r);
}

void Columns::dot_each(const Indices& positions, const Vector& r, double* out) const {
    for (const Index j : positions) *out++ = dot(j, r);
}

void Columns::add_each(const Indices& positions, const double* x, Vector& r) const {
    for (const Index j : positions) add(j, *x++, r);
}

void Columns::sweep(const Indices& positions, const Step& step, Vector& r) const {
    for (const Index j : positions)
        if (const double factor = step(j, dot(j, r)); factor != 0) add(j, factor, r);
}

void Columns::residual(ConstVectorRef y, const Vector& x, Vector& r) const {
    const Indices support = nonzero_indices(x.head(size()));
    Vector factors = take(x, support);
    factors *= -1;
    r = y;
    add_each(support, factors.data(), r);
}

void Columns::residuals(ConstVectorRef y, ConstMatrixRef X, MatrixRef R, Context&) const {
    Vector r;
    for (Index i = 0; i < X.cols(); ++i) {
        residual(y, X.col(i), r);
        R.col(i) = r;
    }
}

void DenseColumns::store(const Indices& kept, const Indices& added, Context& context) {
    const Index n_kept = length(kept), total = n_kept + length(added);
    for (Index j = 0; j < n_kept; ++j)
        if (kept[j] != j) storage_.col(j) = storage_.col(kept[j]);
    if (total > storage_.cols()) {
        require_memory(static_cast<double>(rows()) * total, "the working set of columns");
        storage_.conservativeResize(rows(), total);
    }
    if (!added.empty())
        design_.copy_columns(added, storage_.middleCols(n_kept, length(added)), context);
}

void DenseColumns::correlate(const Vector& r, Vector& out) const {
    multiply_transposed(matrix(), r, out);
}

void DenseColumns::dot_each(const Indices& positions, const Vector& r, double* out) const {
    in_panels_of(storage_, positions,
                 [&](Index first, const auto& panel) { panel.correlate(r.data(), out + first); });
}

void DenseColumns::add_each(const Indices& positions, const double* x, Vector& r) const {
    in_panels_of(storage_, positions,
                 [&](Index first, const auto& panel) { panel.add(x + first, r.data()); });
}

// Within a panel, its Gram matrix corrects the correlations for the steps already taken.
void DenseColumns::sweep(const Indices& positions, const Step& step, Vector& r) const {
    in_panels_of(storage_, positions, [&](Index first, const auto& panel) {
        constexpr Index count = std::decay_t<decltype(panel)>::size;
        double g[count], gram[count][count] = {}, factors[count];
        panel.template correlate<true>(r.data(), g, gram);
        Index n_moved = 0, moved = 0;
        for (Index k = 0; k < count; ++k) {
            for (Index j = 0; j < k; ++j) g[k] += factors[j] * gram[k][j];
            factors[k] = step(positions[first + k], g[k]);
            if (factors[k] != 0) ++n_moved, moved = k;
        }
        if (n_moved == 1) add(positions[first + moved], factors[moved], r);
        if (n_moved > 1) panel.add(factors, r.data());
    });
}

// A tile pays once both sides of a product have as many vectors as it is wide.
void DenseColumns::correlate_run(Run run, const Vector& r, double* out, Context& context) const {
    const Eigen::Map<const Matrix> R(r.data(), rows(), r.size() / rows());
    const auto A = storage_.middleCols(run.first, run.count);
    Eigen::Map<Matrix> G(out, R.cols(), run.count);
    if (std::min(R.cols(), run.count) >= tiles::wide) return cross_product(R, A, G, context);
    if (R.cols() == 1) return correlate_panels(A, r.data(), out);
    for (Index j = 0; j < run.count; ++j) correlate_panels(R, A.col(j).data(), &G(0, j));
}

void DenseColumns::subtract_run(Run run, const double* x, Vector& r, Context& context) const {
    Eigen::Map<Matrix> R(r.data(), rows(), r.size() / rows());
    const auto A = storage_.middleCols(run.first, run.count);
    const Eigen::Map<const Matrix> X(x, R.cols(), run.count);
    if (std::min(R.cols(), run.count) >= tiles::wide)
        return add_product(strided(A), strided(X).transposed(), -1, R, context);
    for (Index t = 0; t < R.cols(); ++t)
        in_panels_of(A, [&](Index first, const auto& panel) {
            double factors[passes::lines_at_once];
            for (Index k = 0; k < panel.size; ++k) factors[k] = -X(t, first + k);
            panel.add(factors, &R(0, t));
        });
}

// The columns at these positions, side by side. They are copied unless they already lie so.
ConstMatrixRef DenseColumns::gathered(const Index* positions, Index count, Matrix& copy) const {
    Index run = 1;
    while (run < count && positions[run] == positions[0] + run) ++run;
    if (run == count) return storage_.middleCols(positions[0], count);
    copy.resize(rows(), count);
    for (Index j = 0; j < count; ++j) copy.col(j) = storage_.col(positions[j]);
    return copy;
}

// Whether the positions hold whole complex columns: each aⱼ followed by i·aⱼ.
bool DenseColumns::are_pairs(const Indices& positions) const {
    for (Index i = 0; i < length(positions); ++i)
        if (indices()[positions[i]] != indices()[positions[i - i % 2]] / 2 * 2 + i % 2)
            return false;
    return length(positions) % 2 == 0;
}

// With E the first columns of the pairs and O the second, EᵀE is symmetric and EᵀO antisymmetric.
// So one product Eᵀ(E + O) holds both, at half the cost of the whole matrix.
void DenseColumns::complex_gram(const Indices& positions, MatrixRef out, Context& context) const {
    // The columns are gathered a band of rows at a time, which stays in the cache.
    constexpr Index band = 256;
    const Index count = length(positions) / 2;
    Matrix first(std::min(band, rows()), count), both(first.rows(), count),
        sums = Matrix::Zero(count, count);
    for (Index top = 0; top < rows(); top += band) {
        const Index height = std::min(band, rows() - top);
        for (Index j = 0; j < count; ++j) {
            first.col(j).head(height) = storage_.col(positions[2 * j]).segment(top, height);
            both.col(j).head(height) =
                first.col(j).head(height) + storage_.col(positions[2 * j + 1]).segment(top, height);
        }
        add_product(strided(first.topRows(height)).transposed(), strided(both.topRows(height)), 1,
                    sums, context);
        context.poll();
    }
    for (Index k = 0; k < count; ++k)
        for (Index i = 0; i <= k; ++i) {
            out(2 * i, 2 * k) = out(2 * i + 1, 2 * k + 1) = 0.5 * (sums(i, k) + sums(k, i));
            out(2 * i, 2 * k + 1) = 0.5 * (sums(i, k) - sums(k, i));
            out(2 * i + 1, 2 * k) = -out(2 * i, 2 * k + 1);
        }
}

void DenseColumns::extend_gram(const Indices& positions, Index first, MatrixRef out,
                               Context& context) const {
    // Up to this order, packing the operands of a tiled product costs more than it saves.
    constexpr Index most_for_plain_dots = 20;
    const Index order = length(positions), count = order - first;
    // A complex Gram matrix costs half as much, so it wins unless half of the entries are known.
    if (design_.parts() == 2 && 2 * first * first < order * order && are_pairs(positions))
        return complex_gram(positions, out, context);
    if (order <= most_for_plain_dots) {
        for (Index k = first; k < order; ++k)
            for (Index i = 0; i <= k; ++i)
                out(i, k) = storage_.col(positions[i]).dot(storage_.col(positions[k]));
        return;
    }
    Matrix new_copy, old_copy;
    const ConstMatrixRef added = gathered(positions.data() + first, count, new_copy);
    gram_upper(added, out.block(first, first, count, count), context);
    if (first == 0) return;
    // The first operand is the one that gets packed, so it is the few new columns.
    Matrix above(count, first);
    cross_product(added, gathered(positions.data(), first, old_copy), above, context);
    out.block(0, first, first, count) = above.transpose();
}

void DenseColumns::residuals(ConstVectorRef y, ConstMatrixRef X, MatrixRef R,
                             Context& context) const {
    R.colwise() = y;
    // Runs of columns that some solution uses.
    for (Index first = 0, last; first < size(); first = last + 1) {
        for (last = first; last < size() && (X.row(last).array() != 0).any();) ++last;
        add_product(strided(storage_.middleCols(first, last - first)),
                    strided(X.middleRows(first, last - first)), -1, R, context);
    }
}

Matrix symmetric_gram(const Columns& columns, const Indices& positions, Context& context) {
    const Index order = length(positions);
    require_memory(2.0 * order * order, "the Gram matrix of the non-zero blocks");
    Matrix gram(order, order);
    columns.gram(positions, gram, context);
    mirror_upper(gram);
    return gram;
}

Matrix project_out(const Columns& columns, const Indices& positions, Vector& r, Context& context) {
    const Index order = length(positions);
    require_memory(static_cast<double>(order) * order, "a least-squares fit on chosen columns");
    Matrix gram(order, order);
    columns.gram(positions, gram, context);
    const auto correlate = [&](Matrix& G) {
        for (Index i = 0; i < G.cols(); ++i)
            columns.correlate_run({positions[i], 1}, r, &G(0, i), context);
    };
    const auto subtract = [&](const Matrix& X) {
        for (Index i = 0; i < X.cols(); ++i)
            columns.subtract_run({positions[i], 1}, &X(0, i), r, context);
    };
    return LeastSquares(std::move(gram), context)
        .fit(r.size() / columns.rows(), correlate, subtract, context);
}

Vector residual_of(const Design& design, ConstVectorRef y, const Vector& x, Context& context) {
    const Index signals = y.size() / design.rows();
    Indices used;
    std::vector<double> values;
    for (Index j = 0; j < design.cols(); ++j) {
        const auto own = x.segment(j * signals, signals);
        if ((own.array() == 0).all()) continue;
        used.push_back(j);
        values.insert(values.end(), own.data(), own.data() + signals);
    }
    const auto columns = design.working_set();
    columns->update({}, used, context);
    Vector r = y;
    columns->subtract_run({0, length(used)}, values.data(), r, context);
    return r;
}

}  // namespace mcps2
