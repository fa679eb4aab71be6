#include "reconstruct/blend.hpp"

#include <algorithm>
#include <cmath>

#include "reconstruct/stacking.hpp"

namespace mcps2::reconstruction {
namespace {

// A given noise level is dropped if the candidates that keep to it get less weight than this, even
// when favoured. Luck takes it to ½ often, and seldom lower.
constexpr double refuted_weight = 0.3;

// A method may fail on all the rows and not on a fold. So its errors count as no less than those
// that its candidate leaves on the same rows, which that has seen.
Matrix errors_of(const std::vector<Candidate>& candidates, const Folds& folds,
                 const Methods& methods) {
    const Indices held = folds.held_entries();
    Matrix errors(candidates[0].errors.size(), length(candidates));
    for (Index k = 0; k < errors.cols(); ++k) {
        const Vector seen = methods.residual(candidates[k].marginals.mean);
        const Vector& unseen = candidates[k].errors;
        errors.col(k) = take(seen, held).norm() > unseen.norm() ? seen : unseen;
    }
    return errors;
}

// The deviation is the blend of the candidates' root-mean-square distances from the mean, as if
// their errors went together. The one of most weight speaks for the blend on the rest.
Estimate weighted_sum(const std::vector<Candidate>& candidates, const Vector& weights) {
    Index heaviest = 0;
    weights.maxCoeff(&heaviest);
    Estimate mixed = candidates[heaviest];
    model::Marginals& all = mixed.marginals = model::Marginals::zero(mixed.marginals.mean.size());
    for (Index k = 0; k < weights.size(); ++k) {
        all.mean += weights[k] * candidates[k].marginals.mean;
        all.inclusion += weights[k] * candidates[k].marginals.inclusion;
        mixed.contradicts_box |= weights[k] > 0 && candidates[k].contradicts_box;
    }
    for (Index k = 0; k < weights.size(); ++k) {
        const model::Marginals& own = candidates[k].marginals;
        all.variance += weights[k] * (own.variance + (own.mean - all.mean).cwiseAbs2()).cwiseSqrt();
    }
    all.variance = all.variance.cwiseAbs2();
    all.inclusion = all.inclusion.cwiseMin(1);
    return mixed;
}

// The posterior expects a squared error of σ² + Σ varⱼ·‖aⱼ‖²/m on a new row. What the held-out rows
// show beyond that comes from errors in a fold's x. The part of them that all the rows do not
// remove is shared among the entries, in proportion to their deviations.
void widen(Estimate& estimate, double held_out_error, Methods& methods) {
    const Index signals = methods.options().blocks.signals();
    const Design& design = methods.design();
    Vector& variance = estimate.marginals.variance;
    const Vector effects =
        for_each_signal(design.squared_norms(), signals) / (design.rows() * signals);
    const Vector shares =
        for_each_signal(methods.factors(), signals).cwiseProduct(variance.cwiseSqrt());
    const double noise = estimate.noise_std * estimate.noise_std;
    const double excess = held_out_error - noise - variance.dot(effects);
    if (!(excess > 0 && shares.dot(effects) > 0)) return;
    const double left = methods.undetermined_share(noise / excess);
    variance += left * excess / shares.dot(effects) * shares;
}

}  // namespace

// While a given noise level stands, the candidates that find more noise are left out.
Estimate blend(std::vector<Candidate> candidates, const Folds& folds, Methods& methods) {
    const auto weigh = [&](const Vector& favoured) {
        return stack(errors_of(candidates, folds, methods), folds.held_lots(), favoured,
                     methods.options().seed);
    };
    const auto finds_more_noise = [](const Candidate& one) { return one.contradicts_noise; };
    Vector keep_level(length(candidates));
    for (Index k = 0; k < keep_level.size(); ++k) keep_level[k] = !finds_more_noise(candidates[k]);
    // A bootstrap of a few rows tells nothing.
    const bool is_contested =
        keep_level.minCoeff() == 0 && length(folds.held_entries()) >= Folds::most;
    const bool drops_level =
        keep_level.maxCoeff() == 0 ||
        (is_contested && weigh(keep_level).weights.dot(keep_level) < refuted_weight);
    if (!drops_level)
        candidates.erase(std::remove_if(candidates.begin(), candidates.end(), finds_more_noise),
                         candidates.end());

    Vector simplest = Vector::Zero(length(candidates));
    simplest[simplest.size() - 1] = candidates.back().is_sparse;
    const Stacking stacking = weigh(simplest);
    Estimate result = weighted_sum(candidates, stacking.weights);
    result.contradicts_noise = drops_level;
    // A fit's own estimate of the noise knows nothing of what the signs cost.
    if (!result.contradicts_box)
        result.noise_std = std::max(result.noise_std, methods.misfit(result.marginals.mean));
    widen(result, stacking.error, methods);
    return result;
}

Estimate best_fitting(const std::vector<Candidate>& candidates, const Methods& methods) {
    Estimate best = candidates.front();
    best.marginals.variance += best.marginals.mean.cwiseAbs2();
    best.marginals.mean.setZero();
    double least = methods.misfit(best.marginals.mean);
    for (const Candidate& candidate : candidates) {
        const double left = methods.misfit(candidate.marginals.mean);
        if (left < least) least = left, best = candidate;
    }
    return best;
}

}  // namespace mcps2::reconstruction
