#include "search/posterior/credible_sets.hpp"

#include "search/posterior/similarity.hpp"

namespace mcps2::recovery {
namespace {

// The members of a set have correlations of ½ or more with each other, as SuSiE's purity demands.
constexpr double least_similarity = 0.25;
// Sets are grown from the likeliest blocks, until this many in a row have failed.
constexpr int most_failed_seeds = 40;

// A greedy cover of the supports. A class of copies counts as one block, its first.
class SetCover {
   public:
    SetCover(const PosteriorSummary& summary, const Pool& pool, Context& context)
        : supports_(summary.supports()),
          similarity_(pool, context),
          inclusion_(summary.inclusion()),
          holders_(inclusion_.size()),
          is_free_(inclusion_.size(), true) {
        Indices first_copy = first_indices(inclusion_.size());
        for (Indices& members : similarity_.copies()) {
            double sum = 0;
            for (const Index j : members) {
                sum += inclusion_[j];
                first_copy[j] = members.front();
            }
            for (const Index j : members) inclusion_[j] = sum / length(members);
            copies_[members.front()] = std::move(members);
        }
        for (Index i = 0; i < length(supports_); ++i)
            for (const Index j : supports_[i].blocks) {
                Indices& holders = holders_[first_copy[j]];
                if (holders.empty() || holders.back() != i) holders.push_back(i);
            }
        for (Index j = 0; j < inclusion_.size(); ++j)
            if (!holders_[j].empty()) ranked_.push_back(j);
        is_covered_.assign(supports_.size(), false);
        Vector mass(inclusion_.size());
        for (const Index j : ranked_) mass[j] = gain_of(j);
        std::stable_sort(ranked_.begin(), ranked_.end(),
                         [&](Index a, Index b) { return mass[a] > mass[b]; });
    }

    Probabilities run(Context& context) {
        std::vector<Indices> sets;
        for (Index j = 0; j < inclusion_.size(); ++j)
            if (inclusion_[j] >= credible_level) sets.push_back(take({j}));
        int failures = 0;
        for (const Index seed : ranked_) {
            if (!is_free_[seed]) continue;
            context.poll();
            const Indices members = grow(seed);
            failures = members.empty() ? failures + 1 : 0;
            if (failures == most_failed_seeds) break;
            if (!members.empty()) sets.push_back(take(members));
        }
        std::sort(sets.begin(), sets.end());
        Probabilities result{inclusion_, std::move(sets)};
        for (const auto& [first, members] : copies_) result.copies.push_back(members);
        return result;
    }

   private:
    // The probability of the supports that hold this block, and no member so far.
    double gain_of(Index block) const {
        double gain = 0;
        for (const Index i : holders_[block]) gain += is_covered_[i] ? 0 : supports_[i].probability;
        return gain;
    }

    // Adds the similar block that covers most, until the level is reached. Empty if it cannot be.
    Indices grow(Index seed) {
        is_covered_.assign(supports_.size(), false);
        Indices members, open;
        for (const Index j : ranked_)
            if (is_free_[j] && j != seed) open.push_back(j);
        double covered = 0;
        for (Index next = seed;;) {
            members.push_back(next);
            covered += gain_of(next);
            if (covered >= credible_level) return members;
            for (const Index i : holders_[next]) is_covered_[i] = true;

            const Vector similarity = similarity_.to(next);
            const auto is_far = [&](Index j) { return similarity[j] < least_similarity; };
            open.erase(std::remove_if(open.begin(), open.end(), is_far), open.end());
            double best = 0, reachable = covered;
            for (const Index j : open) {
                const double gain = gain_of(j);
                reachable += gain;
                if (gain > best) best = gain, next = j;
            }
            if (reachable < credible_level) return {};
        }
    }

    Indices take(const Indices& members) {
        Indices set;
        for (const Index j : members) {
            is_free_[j] = false;
            const auto copies = copies_.find(j);
            if (copies == copies_.end())
                set.push_back(j);
            else
                set.insert(set.end(), copies->second.begin(), copies->second.end());
        }
        std::sort(set.begin(), set.end());
        return set;
    }

    const std::vector<WeightedSupport>& supports_;
    Similarity similarity_;
    Vector inclusion_;
    std::map<Index, Indices> copies_;  // by their first
    std::vector<Indices> holders_;     // per block, the supports that hold it
    Indices ranked_;                   // the blocks that any support holds, the likeliest first
    std::vector<char> is_free_;        // per block: it is in no set yet
    std::vector<char> is_covered_;     // per support: it holds a member of the growing set
};

}  // namespace

Probabilities with_credible_sets(const PosteriorSummary& summary, Pool& pool, Context& context) {
    Probabilities result{summary.inclusion(), {}};
    for (Index j = 0; j < result.inclusion.size(); ++j)
        if (result.inclusion[j] >= credible_level) result.credible_sets.push_back({j});

    // A larger set needs supports whose other blocks are likely enough together.
    Indices held;
    double undecided = 0;
    for (const auto& [blocks, probability] : summary.supports()) {
        const auto is_open = [&](Index j) { return result.inclusion[j] < credible_level; };
        if (std::any_of(blocks.begin(), blocks.end(), is_open)) undecided += probability;
        held.insert(held.end(), blocks.begin(), blocks.end());
    }
    if (undecided < 1 - credible_level) return result;
    pool.include(held, context);
    return SetCover(summary, pool, context).run(context);
}

}  // namespace mcps2::recovery
