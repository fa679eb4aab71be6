#include "search/fit/independence.hpp"

namespace mcps2::recovery {

bool Independence::holds_for(const Indices& positions) {
    const Indices columns = pool_.blocks().columns(positions);
    const Index rank = rank_of(columns);
    if (rank == length(columns)) return true;
    for (Index i = length(positions) - 1; i >= 0; --i) {
        if (pool_.weights[positions[i]] == 0) continue;
        Indices others = positions;
        others.erase(others.begin() + i);
        if (rank_of(pool_.blocks().columns(others)) >= rank) return false;
    }
    return true;
}

Index Independence::rank_of(const Indices& columns) {
    Indices missing = columns;
    for (Index i = length(basis_) - 1; i >= 0; --i) {
        const auto same = std::find(missing.begin(), missing.end(), basis_[i]);
        if (same != missing.end()) {
            missing.erase(same);
            continue;
        }
        factor_.remove(i);
        basis_.erase(basis_.begin() + i);
    }
    for (const Index j : missing) {
        if (pool_.scale[j] == 0) continue;
        pool_.gram_entries(j, basis_, factor_.new_column(), scratch_);
        const double pivot = factor_.schur_complement(1);
        if (!(pivot > updated_pivot_floor)) continue;
        factor_.append(pivot);
        basis_.push_back(j);
    }
    return length(basis_);
}

}  // namespace mcps2::recovery
