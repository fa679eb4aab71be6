// Backward elimination of a least-squares fit.
#pragma once

#include <utility>

#include "recover/subset_fit.hpp"

namespace mcps2::recovery {

// It works on a copy of H alone, so a step costs O(|S|²) instead of O(|S|·pool).
class Elimination {
   public:
    explicit Elimination(SubsetFit& start)
        : fit_(start.summary()), H_(start.inverse_gram()), n_forced_(start.n_forced()) {}

    const model::Fit& fit() const { return fit_; }

    // Drops the optional entry whose loss matters least, or one of a forbidden sign, and returns
    // its column. That is `none` if there is no such entry.
    Index drop_weakest() {
        std::vector<model::Entry>& entries = fit_.entries;
        const auto loss = [](const model::Entry& entry) {
            return entry.magnitude() * std::abs(entry.x) / entry.variance_factor;
        };
        const auto weakest =
            std::min_element(entries.begin() + n_forced_, entries.end(),
                             [&](const auto& a, const auto& b) { return loss(a) < loss(b); });
        if (weakest == entries.end()) return SubsetFit::none;

        const Index slot = weakest - entries.begin(), last = length(entries) - 1;
        const model::Entry leaving = std::exchange(*weakest, entries.back());
        entries.pop_back();
        H_.col(slot).head(last + 1).swap(H_.col(last).head(last + 1));
        H_.row(slot).head(last + 1).swap(H_.row(last).head(last + 1));
        const double distance = 1 / std::max(leaving.variance_factor, 1.0);
        for (Index i = 0; i < last; ++i) {
            const double h = distance * H_(i, last);
            H_.col(i).head(last) -= h * H_.col(last).head(last);
            entries[i].x -= h * leaving.x;
            entries[i].variance_factor = std::max(H_(i, i), 1.0);
        }
        fit_.misfit += leaving.x * leaving.x * distance;
        fit_.log_determinant -= std::log(distance);
        return leaving.column;
    }

   private:
    model::Fit fit_;
    Matrix H_;
    Index n_forced_;
};

}  // namespace mcps2::recovery
