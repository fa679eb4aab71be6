#include "design/columns.hpp"

#include <algorithm>
#include <cmath>

#include "core/limits.hpp"
#include "core/linalg.hpp"

namespace mcps2 {

void Columns::update(const Indices& kept, const Indices& added, Context& context) {
    store(kept, added, context);
    const Index n_kept = length(kept), total = n_kept + length(added);
    for (Index j = 0; j < n_kept; ++j) {
        indices_[j] = indices_[kept[j]];
        squared_norms_[j] = squared_norms_[kept[j]];
        norms_[j] = norms_[kept[j]];
    }
    indices_.resize(n_kept);
    indices_.insert(indices_.end(), added.begin(), added.end());
    squared_norms_.resize(total);
    norms_.resize(total);
    for (Index j = n_kept; j < total; ++j) {
        squared_norms_[j] = measure(j);
        norms_[j] = std::sqrt(squared_norms_[j]);
    }
}

void Columns::correlate(const Vector& r, Vector& out) const {
    for (Index j = 0; j < size(); ++j) out[j] = dot(j, r);
}

void Columns::residual(ConstVectorRef y, const Vector& x, Vector& r) const {
    r = y;
    for (Index j = 0; j < size(); ++j)
        if (x[j] != 0) add(j, -x[j], r);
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

void DenseColumns::gram(const Indices& positions, MatrixRef out, Context& context) const {
    Matrix chosen(rows(), length(positions));
    for (Index j = 0; j < chosen.cols(); ++j) chosen.col(j) = storage_.col(positions[j]);
    gram_upper(chosen, out, context);
}

}  // namespace mcps2
