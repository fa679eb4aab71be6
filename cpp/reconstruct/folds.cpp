#include "reconstruct/folds.hpp"

#include <algorithm>

#include "core/random.hpp"

namespace mcps2::reconstruction {

Folds::Folds(Index rows, double lacking, const Blocks& blocks, Index count, std::uint64_t seed)
    : rows_(rows), signals_(blocks.signals()) {
    const Index parts = blocks.parts();
    const Index missing = std::min(rows, static_cast<Index>(lacking));
    run_length_ = parts * std::max<Index>(missing / parts / (most * runs_per_fold), 1);
    const Index runs = (rows + run_length_ - 1) / run_length_;
    count_ = std::min({count, most, runs});
    Randomness random(seed, 2);
    for (Index run = 0; run < runs; ++run) {
        const Index place = run % most;
        fold_of_run_.push_back(place);
        std::swap(fold_of_run_[run], fold_of_run_[run - random.below(place + 1)]);
    }
}

Indices Folds::kept_rows(Index fold) const {
    Indices rows;
    for (Index i = 0; i < rows_; ++i)
        if (fold_of(i) != fold) rows.push_back(i);
    return rows;
}

Indices Folds::held_entries(Index fold) const {
    Indices rows;
    for (Index i = 0; i < rows_; ++i)
        if (fold_of(i) == fold) rows.push_back(i);
    return entries(rows);
}

Indices Folds::held_rows() const {
    Indices rows;
    for (Index i = 0; i < rows_; ++i)
        if (fold_of(i) < count_) rows.push_back(i);
    return rows;
}

std::vector<Indices> Folds::held_lots() const {
    const Indices rows = held_rows();
    const Index lot =
        run_length_ * std::max<Index>(rows_ / run_length_ / (most * runs_per_fold), 1);
    std::vector<Indices> lots;
    for (Index first = 0; first < length(rows); first += lot)
        lots.push_back(entries(
            Indices(rows.begin() + first, rows.begin() + std::min(first + lot, length(rows)))));
    return lots;
}

Indices Folds::entries(const Indices& rows) const {
    Indices result;
    for (Index t = 0; t < signals_; ++t)
        for (const Index i : rows) result.push_back(t * rows_ + i);
    return result;
}

}  // namespace mcps2::reconstruction
