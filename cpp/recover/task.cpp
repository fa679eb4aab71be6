#include "recover/task.hpp"

#include "core/limits.hpp"
#include "core/linalg.hpp"

namespace mcps2::recovery {

void Pool::update(const Indices& kept, const Indices& added, Context& context) {
    columns_->update(kept, added, context);
    scale.resize(size());
    bound = take(task_.d, indices());
    positive = take(task_.positive, indices());
    weights = take(task_.weights, indices());
    for (Index j = 0; j < size(); ++j) {
        const double norm = columns_->norm(j);
        scale[j] = norm > 0 ? 1 / norm : 0;
        if (norm > 0) bound[j] *= norm;
    }
}

void Pool::finish(Context& context) {
    Aty.resize(size());
    correlate(task_.y, Aty);
    gram_.resize(0, 0);
    if (size() > 10 * columns_->rows() + 500) return;
    require_memory(static_cast<double>(size()) * size(), "the Gram matrix of recover's candidates");
    gram_.resize(size(), size());
    columns_->gram(first_indices(size()), gram_, context);
    for (Index k = 0; k < size(); ++k)
        for (Index j = 0; j <= k; ++j) gram_(k, j) = gram_(j, k) *= scale[j] * scale[k];
}

void Pool::gram_column(Index j, Vector& out, Vector& scratch) const {
    if (gram_.size() > 0) {
        out = gram_.col(j);
        return;
    }
    scratch.setZero(columns_->rows());
    columns_->add(j, scale[j], scratch);
    correlate(scratch, out);
}

void Pool::residual(const Indices& positions, ConstVectorRef x, Vector& r) const {
    r = task_.y;
    for (Index i = 0; i < length(positions); ++i)
        columns_->add(positions[i], -x[i] * scale[positions[i]], r);
}

Vector Pool::least_squares_residual(const Indices& positions, Context& context) const {
    const Index count = length(positions);
    Matrix R(count, count);
    columns_->gram(positions, R, context);
    R.diagonal() *= 1 + 1e-10;  // a slight ridge, in case the columns are dependent
    const Index usable = cholesky(R, Vector::Zero(count), context);

    Vector r = task_.y, x(usable);
    for (int refinement = 0; refinement < 2; ++refinement) {
        for (Index i = 0; i < usable; ++i) x[i] = columns_->dot(positions[i], r);
        cholesky_solve(R.topLeftCorner(usable, usable), x);
        for (Index i = 0; i < usable; ++i) columns_->add(positions[i], -x[i], r);
    }
    return r;
}

void Pool::correlate(const Vector& r, Vector& out) const {
    columns_->correlate(r, out);
    out.array() *= scale.array();
}

}  // namespace mcps2::recovery
