#include "recover/search.hpp"

#include <iterator>

namespace mcps2::recovery {

// True if it is the new winner.
bool Search::enter(Candidate candidate) {
    constexpr std::size_t places = 32;
    if (leaders_.size() == places && candidate.cost >= leaders_.back().cost) return false;
    for (const Candidate& leader : leaders_)
        if (leader.support == candidate.support) return false;
    const auto costs_more = [&](const Candidate& leader) {
        return leader.cost > candidate.cost + 1e-6;
    };
    const auto place = std::find_if(leaders_.begin(), leaders_.end(), costs_more);
    const bool wins = place == leaders_.begin();
    leaders_.insert(place, std::move(candidate));
    if (leaders_.size() > places) leaders_.pop_back();
    return wins;
}

void Search::assess(const Indices& support, Proposer& proposer, Context& context) {
    Indices positions;
    const Pool& pool = proposer.pool_around(support, positions, context);
    Exchange exchange(pool, criterion_, context);
    SubsetFit& fit = exchange.fit();
    const double chance = criterion_.cost_of_chance(fit.rss(), criterion_.cost(fit));
    exchange.assign(positions);

    standing_.cost = criterion_.cost(fit);
    standing_.chance_odds = std::exp(std::min(standing_.cost - chance, 30.0));
    standing_.neighbours = criterion_.neighbours(fit);
    standing_.is_exact = fit.rss() <= fit.rss_floor();
    standing_.contradicts_box = criterion_.contradicts_box(fit);
    const double freedom = criterion_.degrees_of_freedom(fit.size());
    const double evidence =
        0.5 * freedom * std::log(fit.rss() / std::max(fit.best_addition(false).rss, 0.0));
    standing_.may_mislead = evidence > 5 + std::log(task_.design.cols()) ||
                            fit.least_distance() < 0.25 * freedom / task_.design.rows();
    standing_.x.setZero(task_.design.cols());
    for (Index i = 0; i < fit.size(); ++i) {
        const Index j = fit.members()[i];
        standing_.x[pool.indices()[j]] = fit.coefficients()[i] * pool.scale[j];
    }
}

// There is nothing to choose, or the columns that are always included fit exactly.
bool Search::is_settled_without_runs() const {
    return task_.n_optional == 0 || task_.k.value_or(task_.largest_size) <= length(task_.forced) ||
           (standing_.is_exact && runs_ == 0);
}

bool Search::is_beyond_chance() const { return standing_.chance_odds < std::exp(-10.0); }

bool Search::is_clear() const {
    if (is_settled_without_runs()) return true;
    if (!is_beyond_chance()) return false;
    return standing_.is_exact ||
           (standing_.neighbours.losing < std::exp(-15.0) && !standing_.may_mislead);
}

void Search::consult(Proposer& proposer, std::int64_t most_runs, Context& context) {
    if (leaders_.empty()) {
        assess(task_.forced, proposer, context);
        leaders_.push_back({task_.forced, standing_.cost});
    }
    if (is_settled_without_runs()) return;

    const Proposer::Effort effort = proposer.effort();
    const auto patience = [&] {
        if (!is_beyond_chance()) return effort.most;
        return !is_clear() ? effort.to_doubt : standing_.is_exact ? 0 : effort.to_confirm;
    };
    std::int64_t done = 0, last_progress = 0;
    while (done < std::min({most_runs, effort.most, last_progress + patience()}) &&
           !context.expired()) {
        was_cut_short_ = runs_ >= max_runs_;
        if (was_cut_short_) return;
        const Index count = std::min<std::int64_t>(proposer.batch(done), max_runs_ - runs_);
        bool has_new_winner = false;
        for (Candidate& candidate : proposer.run(done, count, leaders_.front(), context))
            has_new_winner |= enter(std::move(candidate));
        done += count;
        runs_ += count;
        if (!has_new_winner) continue;
        assess(winner(), proposer, context);
        last_progress = done;
    }
}

double Search::confidence() const {
    double odds = standing_.neighbours.adding + standing_.neighbours.losing;
    if (!is_settled_without_runs()) odds += standing_.chance_odds;
    // The neighbours have counted the rivals that are one change away.
    for (const Candidate& rival : leaders_) {
        Indices shared;
        std::set_intersection(winner().begin(), winner().end(), rival.support.begin(),
                              rival.support.end(), std::back_inserter(shared));
        if (std::max(winner().size(), rival.support.size()) > shared.size() + 1)
            odds += std::exp(leaders_.front().cost - rival.cost);
    }
    return 1 / (1 + odds);
}

}  // namespace mcps2::recovery
