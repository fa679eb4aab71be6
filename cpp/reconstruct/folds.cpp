#include "reconstruct/folds.hpp"

#include <algorithm>
#include <numeric>

#include "core/random.hpp"

namespace mcps2::reconstruction {

Folds::Folds(Index rows, const Blocks& blocks, Index count, std::uint64_t seed)
    : rows_(rows), signals_(blocks.signals()) {
    const Index parts = blocks.parts();
    run_length_ = parts * std::max<Index>(rows / parts / (most * runs_per_fold), 1);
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

std::vector<Indices> Folds::held_runs() const {
    std::vector<Indices> runs;
    for (Index first = 0; first < rows_; first += run_length_) {
        if (fold_of(first) >= count_) continue;
        Indices rows(std::min(run_length_, rows_ - first));
        std::iota(rows.begin(), rows.end(), first);
        runs.push_back(entries(rows));
    }
    return runs;
}

Indices Folds::entries(const Indices& rows) const {
    Indices result;
    for (Index t = 0; t < signals_; ++t)
        for (const Index i : rows) result.push_back(t * rows_ + i);
    return result;
}

}  // namespace mcps2::reconstruction
