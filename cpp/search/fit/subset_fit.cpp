#include "search/fit/subset_fit.hpp"

namespace mcps2::recovery {

std::unique_ptr<SubsetFit> SubsetFit::of(const Pool& pool, Context& context) {
    return pool.blocks().are_entries() ? entry_fit(pool, context) : block_fit(pool, context);
}

void SubsetFit::assign(const Support& positions, double ridge, Index most_fitted) {
    fitted_.clear();
    pinned_.clear();
    pinned_sums_ = {};
    outside_ = (pool_.ranks.array() > 0).cast<double>();
    tableau_.start(ridge);
    for (const auto& [j, side] : pool_.locate(unpinned(pool_.problem().forced))) {
        if (take(j)) fitted_.push_back(j);
        outside_[j] = 0;
    }
    n_forced_ = n_fitted();
    most_fitted = std::min(most_fitted, pool_.problem().most_fitted);
    for (const auto& [j, side] : positions) {
        if (side != 0 || outside_[j] == 0 || n_fitted() >= most_fitted || !take(j)) continue;
        fitted_.push_back(j);
        outside_[j] = 0;
    }
    tableau_.complete();
    for (const Atom& atom : positions)
        if (atom.side != 0 && outside_[atom.block] > 0) add(atom);
    tableau_.refresh_if_needed();
}

const SubsetFit::SwapScores& SubsetFit::resolved_scores() {
    constexpr double cancellation = 1e-13;
    scores_.resolution = std::max(cancellation * scores_.rss, tableau_.rounding());
    scores_.least_rss = std::min(scores_.resolution, rss());
    return scores_;
}

double SubsetFit::largest_variance_factor() const {
    double largest = 0;
    for (Index i = 0; i < tableau_.size(); ++i)
        largest = std::max(largest, pool_.is_optional[tableau_.fitted()[i]] * tableau_.H()(i, i));
    return largest;
}

double SubsetFit::variance_factor_of(const Vector& contrast) const {
    std::vector<double> g;
    for (const Index j : tableau_.fitted())
        g.push_back(contrast[pool_.columns()[j]] * pool_.scale[j]);
    double sum = 0;
    for (Index j = 0; j < length(g); ++j)
        for (Index i = 0; i < length(g); ++i) sum += g[i] * tableau_.H()(i, j) * g[j];
    return std::max(sum, 0.0);
}

// The prior of a forced coefficient is flat, so it changes with the units. Given k, all are.
double SubsetFit::cost_of_units() const {
    const model::Hyperparameters& known = pool_.problem().known;
    double n_flat = known.k ? known.entries_of(*known.k) : 0, cost = 0;
    for (Index slot = 0; slot < n_forced_ && !known.k; ++slot)
        for (const Coefficient& own : coefficients(slot)) {
            ++n_flat;
            cost -= std::log(own.scale);
        }
    return cost + (known.rows - n_flat) * std::log(pool_.problem().y_norm);
}

Support SubsetFit::support() const {
    Support all = unpinned(fitted_);
    all.insert(all.end(), pinned_.begin(), pinned_.end());
    return all;
}

Atom SubsetFit::atom(Index slot) const {
    return slot < n_fitted() ? Atom{fitted_[slot]} : pinned_[slot - n_fitted()];
}

}  // namespace mcps2::recovery
