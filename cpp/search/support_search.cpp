#include "search/support_search.hpp"

#include "search/improve/swap_search.hpp"
#include "search/propose/close_pairs.hpp"

namespace mcps2::recovery {
namespace {

// A candidate that costs this much more than the incumbent is not worth polishing.
constexpr double polish_margin = 3;
// One that costs this much more is not worth a new pool.
constexpr double pool_margin = 10;
// Sampling starts again, up to this many times, if it lowers the incumbent's cost by that much.
constexpr int most_samples = 8;
constexpr double new_region = 3;
// Each round may add a few columns that nearly cancel, and so bring others to light.
constexpr int most_cancellation_rounds = 8;

bool is_pinned(const Atom& atom) { return atom.side != 0; }

}  // namespace

SupportSearch::SupportSearch(Pool& pool, const Support& hint, Context& context)
    : problem_(pool.problem()), pool_(pool), context_(context) {
    fit_null_model();
    if (is_trivial_) return;
    target_ = pool_.last_residual();
    if (length(hint) > problem_.known.n_forced) enter({improve_in_new_pools(padded(hint))});
}

void SupportSearch::trust_hint() {
    has_run_vamp_ = true;
    is_decided_ = is_convincing() && !stopping_rule_->may_be_dense();
}

void SupportSearch::explore() {
    if (is_trivial_) return;
    multi_start(pool_, target_, *this, context_);
    for (int round = 0; round < most_cancellation_rounds && !context_.must_stop(); ++round)
        if (!try_cancellations()) break;
}

// The runs miss columns that help only by nearly cancelling: close pairs, and columns that the
// Gram matrix hides. The pool stays orthogonalised only if that pays. True for a new incumbent.
bool SupportSearch::try_cancellations() {
    Support start = incumbent().support;
    if (stopping_rule_->leaves_much()) {
        pool_.include(blocks_of(start), context_);
        const Vector r = pool_.least_squares_residual(pool_.locate(start), context_);
        start = with_close_pairs(std::move(start), r, problem_, context_);
    }
    const bool has_pairs = start.size() > incumbent().support.size();
    // One column of a group may be coherent although the group is not.
    const bool has_groups = problem_.blocks.mean_width() > problem_.blocks.parts();
    if (!has_pairs && !has_groups && !stopping_rule_->may_be_multimodal()) return false;
    const bool was_orthogonalised = pool_.is_orthogonalised;
    pool_.is_orthogonalised |= refit(start).hides_columns();
    if (!has_pairs && !pool_.is_orthogonalised) return false;
    const double before = incumbent().cost;
    std::vector<Candidate> found = improve({padded(start)});
    if (!(found[0].cost < before - EliteSet::tie)) pool_.is_orthogonalised = was_orthogonalised;
    return enter(std::move(found));
}

std::int64_t SupportSearch::patience(const Runs& runs) const {
    return is_decided_ ? 0 : stopping_rule_->patience(runs, least_noise_variance());
}

// More effort trusts the floor less.
Index SupportSearch::most_size() const {
    const double size = stopping_rule_->detectable_size(least_noise_variance());
    return Plan::padded(
        std::min<double>(std::max(problem_.options.effort, 1.0) * size, problem_.n_blocks()));
}

bool SupportSearch::consume(std::vector<Proposal> batch, Progress progress) {
    const bool has_new_incumbent = enter(improve(batch));
    progress.size = length(incumbent().support);
    context_.report(progress);
    try_vamp();
    if (!has_new_incumbent) try_noise_floor();
    return has_new_incumbent;
}

// It costs less than one restart, and is sought once restarts are in prospect. Given k, a better
// fit counts even if it fits noise.
void SupportSearch::try_noise_floor() {
    if (noise_floor_ || problem_.known.k || problem_.plan.restarts.most == 0 || is_decided_ ||
        stopping_rule_->is_settled() || context_.must_stop() || !NoiseFloor::is_promising(pool_))
        return;
    pool_.hold_everything(context_);
    noise_floor_.emplace(pool_, context_);
}

bool SupportSearch::may_lack_rank() {
    return stopping_rule_->may_lack_rank &&
           !(stopping_rule_->noise_share(least_noise_variance()) > 0 &&
             noise_floor_->fills_the_rows(context_));
}

bool SupportSearch::is_convincing() const {
    return stopping_rule_->is_plausible() && !stopping_rule_->may_be_multimodal();
}

// VAMP counts as one run. Where it finds or confirms the incumbent, further runs would find
// nothing better.
void SupportSearch::try_vamp() {
    if (has_run_vamp_ || !problem_.plan.affords_vamp || !stopping_rule_->may_be_dense() ||
        context_.runs.left() == 0 || context_.expired())
        return;
    has_run_vamp_ = true;
    context_.runs.take(1);
    const auto [proposal, is_decisive] = propose_by_vamp(problem_, context_);
    const std::vector<Candidate> found = improve({proposal});
    enter(found);
    is_decided_ = is_decisive && found[0].cost < incumbent().cost + new_region && is_convincing();
}

SubsetFit& SupportSearch::refit(const Support& support) {
    pool_.include(blocks_of(support), context_);
    fit_ = SubsetFit::of(pool_, context_);
    fit_->assign(pool_.locate(support), 0);
    return *fit_;
}

void SupportSearch::fit_null_model() {
    pool_.surround({}, context_);
    const model::Hyperparameters& known = problem_.known;
    if (known.n_forced > 0) {
        const SubsetFit& forced = refit({});
        pool_.is_orthogonalised =
            forced.n_entries() < std::lround(known.entries_of(known.n_forced)) &&
            forced.hides_columns();
    }
    SubsetFit& fit = refit({});
    // There is nothing to choose, or the columns that are always included fit exactly.
    const bool is_certain =
        known.n_optional == 0 || fit.is_exact() || (known.k && *known.k <= known.n_forced);
    is_trivial_ = is_certain || problem_.most_fitted <= known.n_forced;
    baseline_ = {fit.rss(), is_certain ? infinity : problem_.model.null_cost(fit.summary())};
    const model::Evaluation evaluation = problem_.model.evaluate(fit.summary());
    enter({{pool_.blocks_at(fit.support()), evaluation.cost, evaluation.ridge}});
}

// True if there is a new incumbent.
bool SupportSearch::enter(std::vector<Candidate> candidates) {
    bool has_new_incumbent = false;
    for (Candidate& candidate : candidates) has_new_incumbent |= elite_.enter(std::move(candidate));
    if (has_new_incumbent) diagnose();
    return has_new_incumbent;
}

void SupportSearch::diagnose() {
    pool_.surround(incumbent().support, context_);
    stopping_rule_.emplace(incumbent(), baseline_, pool_, context_);
    has_diagnosed_all_blocks_ = pool_.holds_everything();
}

std::vector<Candidate> SupportSearch::improve(const std::vector<Proposal>& proposals) {
    const Index count = length(proposals);
    std::vector<Candidate> candidates(count);
    if (!pool_.holds_everything()) {
        for (Index i = 0; i < count; ++i) candidates[i] = improve_in_new_pools(proposals[i]);
        return candidates;
    }
    // Several runs share the memory of one tableau.
    const Index tasks = std::min<Index>(count, 2 * context_.threads());
    context_.parallel_for(tasks, count * problem_.plan.swap_cost, [&](Index task, Context& worker) {
        SwapSearch swaps(pool_, worker);
        for (Index i = task; i < count; i += tasks)
            candidates[i] = swaps.improve(proposals[i], incumbent(), polish_margin);
    });
    return candidates;
}

Proposal SupportSearch::padded(const Support& atoms) const {
    const Index n_pinned = std::count_if(atoms.begin(), atoms.end(), is_pinned);
    return {atoms, problem_.padded(length(atoms) - n_pinned), false};
}

Candidate SupportSearch::improve_in_own_pool(Proposal proposal) {
    Support& ranked = proposal.ranked;
    const auto fitted = std::stable_partition(ranked.begin(), ranked.end(), is_pinned);
    ranked.erase(fitted + std::min<Index>(ranked.end() - fitted, proposal.size), ranked.end());
    pool_.surround(ranked, context_);
    return SwapSearch(pool_, context_).improve(proposal, {}, 0);
}

// Other columns matter once the residual has changed, unless the candidate is far behind.
Candidate SupportSearch::improve_in_new_pools(const Proposal& proposal) {
    Candidate best = improve_in_own_pool(proposal);
    while (!best.support.empty() && best.cost < incumbent().cost + pool_margin &&
           !context_.expired()) {
        Candidate next = improve_in_own_pool(padded(best.support));
        if (have_same_blocks(next.support, best.support) || !(next.cost < best.cost)) break;
        best = std::move(next);
    }
    return best;
}

bool SupportSearch::needs_sample() const {
    return !is_trivial_ && !context_.runs.has_refused() && stopping_rule_->needs_sample();
}

Sample SupportSearch::sample(bool for_mean) {
    if (!needs_sample()) return {};
    // A pool may lack some coherent columns, and the mean would then favour the others.
    if (for_mean && stopping_rule_->may_be_multimodal() && problem_.plan.restarts.most > 0)
        pool_.hold_everything(context_);
    // The odds of the blocks outside the pool are added to the sample, so they must be those
    // of the pool in which the chains move.
    if (pool_.holds_everything() && !has_diagnosed_all_blocks_) diagnose();
    for (int round = 0;; ++round) {
        pool_.surround(incumbent().support, context_);
        while (pool_.widen_for(stopping_rule_->neighbours.n_close_swaps)) diagnose();
        const double before = incumbent().cost;
        Sample drawn = sample_around(incumbent(), pool_, round, for_mean, context_);
        enter({SwapSearch(pool_, context_).polish(drawn.best)});
        const bool has_moved = incumbent().cost < before - new_region;
        if (!has_moved || round + 1 == most_samples) return drawn;
        if (!needs_sample() || context_.expired()) return {};
    }
}

}  // namespace mcps2::recovery
