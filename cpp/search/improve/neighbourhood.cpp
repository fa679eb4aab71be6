#include "search/improve/neighbourhood.hpp"

namespace mcps2::recovery {
namespace {

constexpr Index none = SubsetFit::none;
constexpr float never = -std::numeric_limits<float>::infinity();

// Too small a ridge does no harm while it would shrink no coefficient by this fraction.
constexpr double harmless_shrinkage = 0.02;

}  // namespace

Neighbourhood::Neighbourhood(SubsetFit& fit)
    : fit_(fit),
      pool_(fit.pool()),
      problem_(pool_.problem()),
      independence_(pool_),
      kinds_{{empty, 1}, {1, pool_.size()}},
      weight_cost_(((pool_.weights.array() - 1) * problem_.model.cost_per_weight()).cast<float>()),
      is_bounded_((pool_.bound.array() < infinity).cast<float>()),
      scratch_(pool_.size()) {
    if (pool_.allows_pins()) kinds_.push_back({1 + pool_.size(), pool_.size()});
    log_odds_.resize(kinds_.back().first + kinds_.back().count);
}

model::Evaluation Neighbourhood::evaluate(double slack) {
    constexpr int most_refits = 4;
    for (int refit = 0;; ++refit) {
        evaluation_ = problem_.model.evaluate(fit_.summary());
        const double wanted = usable_ridge(evaluation_.ridge), own = fit_.ridge();
        const bool is_off =
            own > slack * wanted ||
            (wanted > slack * own && wanted * fit_.largest_variance_factor() > harmless_shrinkage);
        if (!is_off || refit == most_refits) return evaluation_;
        fit_.assign(fit_.support(), wanted);
    }
}

Neighbourhood::Others Neighbourhood::others_than(Index slot) const {
    Others others{fit_.size() - fit_.n_forced() - (slot != none), 0,
                  fit_.size() - fit_.n_fitted() - (slot >= fit_.n_fitted())};
    for (Index i = fit_.n_forced(); pool_.has_box && i < fit_.size(); ++i)
        others.n_bounded += i != slot && is_bounded_[fit_.atom(i).block] > 0;
    return others;
}

double Neighbourhood::prior_cost(const Others& others, bool is_bounded, bool is_pinned) const {
    return problem_.model.cost_of_size(others.count + 1, others.n_bounded + is_bounded,
                                       others.n_pinned + is_pinned);
}

// The log odds are the cost of the present atom less that of the entering one.
const Eigen::ArrayXf& Neighbourhood::log_odds(Index slot) {
    scores_ = &fit_.swap_scores(slot);
    const Others others = others_than(slot);
    const Atom leaving = slot == none ? Atom{none} : fit_.atom(slot);
    const double vacant =
        problem_.model.cost_of_size(others.count, others.n_bounded, others.n_pinned);
    double present = vacant;
    is_open_ = fit_.outside();
    if (const Index j = leaving.block; j != none) {
        is_open_[j] = 1;
        present = prior_cost(others, is_bounded_[j] > 0, leaving.side != 0) + weight_cost_[j];
        if (leaving.side != 0)
            present += std::log(2 - pool_.positive[j]);
        else if (!problem_.known.k)
            present += 0.5 * scores_->sizes[j] *
                       std::log((scores_->distance[j] + missing_ridge()) / evaluation_.ridge);
    }

    const double ratio =
        (scores_->after(0) + evaluation_.prior_rss) / (fit_.rss() + evaluation_.prior_rss);
    log_odds_[empty] = slot == none || problem_.known.k
                           ? never
                           : present - vacant - evaluation_.rss_exponent * std::log(ratio);
    score_fitted(others, present);
    if (length(kinds_) > 2) score_pinned(others, present);
    if (leaving.block != none) {
        const Index own = kinds_[leaving.side == 0 ? 1 : 2].first + leaving.block;
        if (entering(own).side == leaving.side) log_odds_[own] = never;
    }
    return log_odds_;
}

void Neighbourhood::score_fitted(const Others& others, double present_cost) {
    auto log_odds = log_odds_.segment(kinds_[1].first, pool_.size());
    const Index n_fitted = others.count - others.n_pinned + fit_.n_forced();
    if (n_fitted >= problem_.known.k.value_or(problem_.most_fitted)) {
        log_odds = never;
        return;
    }
    const float unbounded = prior_cost(others, false, false);
    const float bounded = pool_.has_box ? prior_cost(others, true, false) : unbounded;
    const auto c = scores_->correlation.array();
    const double negligible = fit_.negligible_distance(), missing = missing_ridge();
    gain_ = c.max((pool_.positive.array() - 1) * c).square() /
            scores_->distance.array().max(negligible);
    log_odds = static_cast<float>(present_cost - unbounded) - weight_cost_ -
               (bounded - unbounded) * is_bounded_;

    // Eigen does not vectorise a cast, and the compiler does so only for plain loops.
    const Index count = pool_.size();
    const double *distance = scores_->distance.data(), *is_open = is_open_.data();
    if (!problem_.known.k) {
        const double precision = 1 / evaluation_.ridge;
        float* __restrict occam = scratch_.data();
        for (Index j = 0; j < count; ++j)
            occam[j] =
                static_cast<float>((std::max(distance[j], negligible) + missing) * precision);
        log_odds -= 0.5F * scores_->sizes * scratch_.log();
    }
    charge_rss(kinds_[1]);
    float* __restrict out = log_odds.data();
    for (Index j = 0; j < count; ++j) {
        const float own = out[j];
        out[j] = is_open[j] * distance[j] > negligible ? own : never;
    }
}

void Neighbourhood::score_pinned(const Others& others, double present_cost) {
    auto log_odds = log_odds_.segment(kinds_[2].first, pool_.size());
    const auto c = scores_->correlation.array(), bound = pool_.bound.array();
    const auto positive = pool_.positive.array();
    gain_ = bound * (2 * c.max((2 * positive - 1) * c) -
                     bound * (scores_->distance.array() - fit_.ridge()));
    scratch_ = (std::log(2.0) * (1 - positive)).cast<float>();
    log_odds =
        static_cast<float>(present_cost - prior_cost(others, true, true)) - weight_cost_ - scratch_;
    charge_rss(kinds_[2]);
    const double *limit = pool_.bound.data(), *is_open = is_open_.data();
    float* __restrict out = log_odds.data();
    for (Index j = 0; j < log_odds.size(); ++j)
        out[j] = ((is_open[j] > 0) & (limit[j] < infinity)) ? out[j] : never;
}

// Charges each move of the kind for the RSS that its gain leaves.
void Neighbourhood::charge_rss(Kind kind) {
    const SubsetFit::SwapScores& swap_scores = *scores_;
    const double scale = 1 / (fit_.rss() + evaluation_.prior_rss),
                 prior_rss = evaluation_.prior_rss;
    const double* gain = gain_.data();
    float* __restrict ratio = scratch_.data();
    for (Index j = 0; j < kind.count; ++j)
        ratio[j] = static_cast<float>((swap_scores.after(gain[j]) + prior_rss) * scale);
    log_odds_.segment(kind.first, kind.count) -=
        static_cast<float>(evaluation_.rss_exponent) * scratch_.log();
}

Atom Neighbourhood::entering(Index move) const {
    if (move == empty) return {none};
    if (move <= pool_.size()) return {move - 1};
    const Index j = move - 1 - pool_.size();
    return {j, scores_->correlation[j] >= 0 || pool_.positive[j] > 0 ? 1 : -1};
}

// Without a ridge, log_odds has ruled such moves out already.
bool Neighbourhood::is_admissible(Index move) {
    const Atom atom = entering(move);
    if (atom.block == none || atom.side != 0 || fit_.ridge() == 0) return true;
    Indices positions;
    for (Index slot = 0; slot < fit_.n_fitted(); ++slot)
        if (slot != scores_->slot) positions.push_back(fit_.atom(slot).block);
    positions.push_back(atom.block);
    return independence_.holds_for(positions);
}

void Neighbourhood::make(Index move) {
    const Atom atom = entering(move);
    if (scores_->slot != none) fit_.drop(scores_->slot);
    if (atom.block != none) fit_.add(atom);
}

}  // namespace mcps2::recovery
