// The elite set of a multi-start search: the best distinct supports that it has met. The best of
// all is the incumbent.
#pragma once

#include <algorithm>

#include "search/problem/normalised_problem.hpp"

namespace mcps2::recovery {

class EliteSet {
   public:
    // Costs that differ by less than this tie.
    static constexpr double tie = 1e-6;

    // They are in order of cost. On a tie the earlier one comes first.
    const std::vector<Candidate>& all() const { return candidates_; }
    const Candidate& incumbent() const { return candidates_.front(); }

    // True if the candidate is the new incumbent.
    bool enter(Candidate candidate) {
        const auto costs_more = [&](const Candidate& other) {
            return other.cost > candidate.cost + tie;
        };
        if (candidates_.size() == places && !costs_more(candidates_.back())) return false;
        const auto same = std::find_if(candidates_.begin(), candidates_.end(), [&](const auto& c) {
            return have_same_blocks(c.support, candidate.support);
        });
        if (same != candidates_.end()) {
            if (!(candidate.cost < same->cost - ridge_effect)) return false;
            candidates_.erase(same);
        }
        const auto place = std::find_if(candidates_.begin(), candidates_.end(), costs_more);
        const bool wins = place == candidates_.begin();
        candidates_.insert(place, std::move(candidate));
        if (candidates_.size() > places) candidates_.pop_back();
        return wins;
    }

   private:
    static constexpr std::size_t places = 32;
    // The cost of one support varies by this much with the ridge, and by more with its pins.
    static constexpr double ridge_effect = 0.1;

    std::vector<Candidate> candidates_;
};

}  // namespace mcps2::recovery
