#include "recover/search.hpp"

#include "recover/exchange.hpp"
#include "recover/verdict.hpp"

namespace mcps2::recovery {
namespace {

// The rivals that are remembered.
constexpr std::size_t n_leaders = 32;
// A candidate that costs this much more than the winner is not worth polishing.
constexpr double polish_margin = 3;
// Nor one that costs this much more a new pool.
constexpr double pool_margin = 10;
// The log odds against chance from which a winner is plausible, and against losing a member from
// which it is firm.
constexpr double beyond_chance = 10, beyond_noise = 15;
// Below these odds of all neighbours together, they describe the doubt as well as a sample would.
constexpr double odds_worth_sampling = 0.05;
// A sample starts again, up to this many times, if it lowers the winner's cost by that much.
constexpr int most_samples = 8;
constexpr double new_region = 3;

// The answer departs from the likeliest columns only where that lowers the cost by this much.
constexpr double mend_margin = 5;

// How the winner stands.
struct Standing {
    double chance_odds = infinity;
    Neighbours neighbours;
    bool is_exact = false;
    // From 0 to 1, how well it could hide a signal that it has missed: by putting half of y down to
    // noise, or by spending half of the rows on members.
    double cover = 1;
    // Whether a far better support could lie several changes away although none lies next door:
    // because other columns nearly repeat the members, or because k leaves signal unexplained.
    bool may_mislead = false;
};

class Search {
   public:
    Search(const Task& task, Allowance& allowance, Context& context)
        : task_(task), allowance_(allowance), context_(context), pool_(task) {}

    Answer run(const std::vector<Members>& hints) {
        start();
        if (!is_settled_) {
            const Vector target = pool_.last_residual(), correlations = pool_.last_correlations();
            for (const Members& hint : hints)
                if (enter(improve_in_new_pools({hint, 0, true}))) assess();
            consult("path", task_.plan.path,
                    [&] { return working_set_proposer(task_, target, correlations); });
            consult("restarts", task_.plan.restarts, [&] {
                pool_.hold_everything(context_);
                return admm_proposer(task_, target, context_);
            });
        }
        return conclude(is_in_doubt() ? sample() : Sample());
    }

   private:
    const Candidate& winner() const { return leaders_.front(); }

    void start() {
        pool_.surround({}, context_);
        SubsetFit fit(pool_, context_);
        fit.assign({}, 0);
        const model::Price price = task_.model.price(fit.summary());
        forced_misfit_ = fit.misfit();
        cost_of_chance_ = task_.model.cost_of_chance(fit.summary());
        leaders_.push_back({pool_.columns_at(fit.members()), price.cost, price.ridge});
        // There is nothing to choose, or the columns that are always included fit exactly.
        is_settled_ = task_.known.n_optional == 0 || fit.is_exact() ||
                      task_.known.k.value_or(task_.most_fitted) <= task_.known.n_forced;
        assess();
    }

    // True if it is the new winner.
    bool enter(Candidate candidate) {
        const auto costs_more = [&](const Candidate& leader) {
            return leader.cost > candidate.cost + 1e-6;
        };
        if (leaders_.size() == n_leaders && !costs_more(leaders_.back())) return false;
        const auto same = std::find_if(leaders_.begin(), leaders_.end(), [&](const auto& leader) {
            return have_same_columns(leader.members, candidate.members);
        });
        if (same != leaders_.end()) {
            // Its cost varies a little with the ridge, and more with the pins.
            if (!(candidate.cost < same->cost - 0.1)) return false;
            leaders_.erase(same);
        }
        const auto place = std::find_if(leaders_.begin(), leaders_.end(), costs_more);
        const bool wins = place == leaders_.begin();
        leaders_.insert(place, std::move(candidate));
        if (leaders_.size() > n_leaders) leaders_.pop_back();
        return wins;
    }

    void assess() {
        pool_.surround(winner().members, context_);
        SubsetFit fit(pool_, context_);
        fit.assign(pool_.locate(winner().members), Moves::usable_ridge(winner().ridge));
        Moves moves(fit);
        const model::Price price = moves.tune(2);
        standing_.neighbours = weigh_neighbours(fit, moves, price, context_);
        standing_.chance_odds =
            is_settled_ ? 0 : std::exp(std::min(winner().cost - cost_of_chance_, 30.0));
        standing_.is_exact = fit.is_exact();
        const double spent = 2.0 * (fit.size() - fit.n_forced()) / task_.known.rows;
        standing_.cover = std::min(1.0, std::max(2 * fit.misfit() / forced_misfit_, spent * spent));

        const SubsetFit::Outlook& outlook = fit.outlook(SubsetFit::none);
        const auto is_outside = fit.outside().array() > 0;
        const auto distance = outlook.distance.array().max(SubsetFit::negligible_distance);
        const double gain =
            is_outside.select(outlook.correlation.array().square() / distance, 0).maxCoeff();
        const double freedom = task_.model.degrees_of_freedom(fit.n_fitted());
        const double evidence = 0.5 * freedom * std::log(fit.misfit() / outlook.after(gain));
        // A random column keeps a share freedom/rows of its squared norm outside the members' span.
        standing_.may_mislead =
            evidence > 5 + std::log(task_.design.cols()) ||
            is_outside.select(distance, 1).minCoeff() < 0.25 * freedom / task_.known.rows;
    }

    bool is_plausible() const { return standing_.chance_odds < std::exp(-beyond_chance); }

    // The runs without progress after which the winner is accepted.
    std::int64_t patience(const Runs& runs) const {
        if (!is_plausible()) return runs.most;
        if (standing_.is_exact) return 0;
        const bool is_firm =
            standing_.neighbours.losing < std::exp(-beyond_noise) && !standing_.may_mislead;
        if (is_firm) return runs.to_confirm;
        return std::max(runs.to_doubt, static_cast<std::int64_t>(standing_.cover * runs.most));
    }

    template <class MakeProposer>
    void consult(const char* stage, const Runs& runs, const MakeProposer& make_proposer) {
        std::unique_ptr<Proposer> proposer;
        std::int64_t done = 0, last_progress = 0;
        const auto left = [&] {
            return std::min(runs.most, last_progress + patience(runs)) - done;
        };
        while (left() > 0 && !context_.expired()) {
            allowance_.was_cut_short = allowance_.runs >= allowance_.max_runs;
            if (allowance_.was_cut_short) return;
            if (!proposer) proposer = make_proposer();
            // Batches grow with the runs made, so that an early success wastes few.
            const Index count =
                std::min<std::int64_t>({done == 0 ? 2 : 8 + done / 32 * 16 - done % 8, runs.batch,
                                        left(), allowance_.max_runs - allowance_.runs});
            bool has_new_winner = false;
            for (Candidate& candidate : improve(proposer->next(count, context_)))
                has_new_winner |= enter(std::move(candidate));
            done += count;
            allowance_.runs += count;
            if (has_new_winner) {
                assess();
                last_progress = done;
            }
            report(stage, done, runs.most);
        }
    }

    std::vector<Candidate> improve(const std::vector<Proposal>& proposals) {
        const Index count = length(proposals);
        std::vector<Candidate> candidates(count);
        if (!pool_.holds_everything()) {
            for (Index i = 0; i < count; ++i) candidates[i] = improve_in_new_pools(proposals[i]);
            return candidates;
        }
        // Several runs share the memory of one table.
        const Index tasks = std::min<Index>(count, 2 * context_.threads());
        context_.parallel_for(
            tasks, count * task_.plan.exchange_cost, [&](Index task, Context& worker) {
                Exchange exchange(pool_, worker);
                for (Index i = task; i < count; i += tasks)
                    candidates[i] = exchange.improve(proposals[i], winner(), polish_margin);
            });
        return candidates;
    }

    // New columns matter once the residual has changed, unless this is a lost cause. A proposal of
    // size 0 gets room to grow.
    Candidate improve_in_new_pools(Proposal proposal) {
        Candidate best;
        while (true) {
            Members& start = proposal.ranked;
            const auto is_fitted = [](const Member& member) { return member.side == 0; };
            const Index n_fitted = std::count_if(start.begin(), start.end(), is_fitted);
            if (proposal.size == 0) proposal.size = task_.with_room(n_fitted);
            const auto fitted =
                std::stable_partition(start.begin(), start.end(), std::not_fn(is_fitted));
            start.erase(fitted + std::min(n_fitted, proposal.size), start.end());

            pool_.surround(start, context_);
            Candidate next = Exchange(pool_, context_).improve(proposal, {}, 0);
            if (!best.members.empty() &&
                (have_same_columns(next.members, best.members) || !(next.cost < best.cost)))
                return best;
            best = std::move(next);
            if (best.members.empty() || !(best.cost < winner().cost + pool_margin) ||
                context_.expired())
                return best;
            proposal = {best.members, 0, false};
        }
    }

    bool is_in_doubt() const {
        const Neighbours& neighbours = standing_.neighbours;
        const double odds = neighbours.adding + neighbours.losing;
        return !is_settled_ && !allowance_.was_cut_short &&
               (odds > odds_worth_sampling || (standing_.may_mislead && !standing_.is_exact));
    }

    Sample sample() {
        for (int round = 0;; ++round) {
            pool_.surround(winner().members, context_);
            const double before = winner().cost;
            Sample drawn = sample_around(
                winner(), pool_, round,
                [&](Index done, Index planned) { report("sampling", done, planned); }, context_);
            if (enter(Exchange(pool_, context_).polish(drawn.best))) assess();
            const bool has_moved = winner().cost < before - new_region;
            if (!has_moved || round + 1 == most_samples) return drawn;
            if (!is_in_doubt() || context_.expired()) return {};
        }
    }

    // The columns that are likelier in than out make the fewest errors on average (Barbieri and
    // Berger, 2004). Where rivals split a member's probability, that set is mended.
    Candidate choose(const Sample& drawn, const Vector& inclusion) {
        if (drawn.total == 0 || task_.known.k) return winner();
        Candidate median{{}, infinity, Moves::usable_ridge(winner().ridge)};
        const Members& best = winner().members;
        for (Index j = 0; j < inclusion.size(); ++j) {
            if (inclusion[j] <= 0.5) continue;
            const auto same = std::lower_bound(best.begin(), best.end(), Member{j});
            median.members.push_back(same != best.end() && same->column == j ? *same : Member{j});
        }
        if (have_same_columns(median.members, best)) return winner();
        pool_.surround(median.members, context_);
        return Exchange(pool_, context_).mend(median, inclusion, mend_margin);
    }

    Answer conclude(const Sample& drawn) {
        const Verdict verdict(task_, leaders_, standing_.neighbours, drawn, standing_.chance_odds);
        Answer answer;
        answer.support = choose(drawn, verdict.inclusion()).members;
        answer.inclusion = verdict.inclusion();
        answer.confidence = verdict.confidence(columns_of(answer.support));

        pool_.surround(answer.support, context_);
        SubsetFit fit(pool_, context_);
        fit.assign(pool_.locate(answer.support), 0);
        const model::Fit& summary = fit.summary();
        answer.contradicts_box = task_.model.contradicts_box(summary);
        answer.doubts_noise = task_.model.price(summary).doubts_noise;
        answer.x.setZero(task_.design.cols());
        for (Index slot = 0; slot < fit.size(); ++slot) {
            const auto [j, side] = fit.member(slot);
            const double x = side == 0 ? summary.entries[slot].x : side * pool_.bound[j];
            answer.x[pool_.indices()[j]] = x * pool_.scale[j] * task_.y_norm;
        }
        // The prior of a forced coefficient is flat, so it changes with the units.
        const double n_flat = task_.known.k.value_or(fit.n_forced());
        answer.cost = winner().cost + (task_.known.rows - n_flat) * std::log(task_.y_norm);
        for (Index slot = 0; slot < fit.n_forced() && !task_.known.k; ++slot)
            answer.cost -= std::log(pool_.scale[fit.member(slot).column]);
        return answer;
    }

    void report(const char* stage, std::int64_t done, std::int64_t planned) const {
        if (allowance_.report) allowance_.report({stage, done, planned, length(winner().members)});
    }

    const Task& task_;
    Allowance& allowance_;
    Context& context_;
    Pool pool_;
    std::vector<Candidate> leaders_;  // the best distinct candidates, in order of cost
    Standing standing_;               // of the first
    double cost_of_chance_ = 0, forced_misfit_ = 1;
    bool is_settled_ = false;
};

}  // namespace

Answer search(const Task& task, const std::vector<Members>& hints, Allowance& allowance,
              Context& context) {
    return Search(task, allowance, context).run(hints);
}

}  // namespace mcps2::recovery
