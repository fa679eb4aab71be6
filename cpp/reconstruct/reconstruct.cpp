#include "reconstruct/reconstruct.hpp"

#include <algorithm>
#include <cmath>

#include "reconstruct/firmness.hpp"
#include "reconstruct/methods.hpp"
#include "reconstruct/plan.hpp"
#include "reconstruct/stacking.hpp"
#include "transform/signals.hpp"

namespace mcps2::reconstruction {
namespace {

// Two estimates of a noise level agree within this factor.
constexpr double same_noise = 1.1;

// With no more rows than columns, what looks like noise may as well come from a little of every
// column. That is likely if most entries are non-zero, or if most of y is unexplained. This is the
// variance of such entries, times that chance.
Vector variance_of_hidden_entries(const Estimate& estimate, const Design& design, ConstVectorRef y,
                                  const Vector& factors) {
    const Index signals = y.size() / design.rows();
    const Vector squares = factors.cwiseAbs2();
    const double m = design.rows(), n = (factors.array() > 0).count();
    const double noise_share = share_of_noise(estimate.noise_std, y);
    const double density = estimate.marginals.inclusion.sum() / (n * signals);
    const double chance =
        std::pow(std::max(noise_share * noise_share, density) * std::min(n / m, 1.0), 2);
    const double energy = noise_share * y.squaredNorm() / signals;
    return for_each_signal(chance * energy / squares.dot(design.squared_norms()) * squares,
                           signals);
}

// The blend of the candidates. Its deviation is the blend of their root-mean-square distances from
// it, as if their errors went together. The one of most weight speaks for it on the rest.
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

// VAMP goes first, and shows how large the problem is. Every method that is then affordable gives a
// candidate, and held-out rows choose their blend.
class Reconstruction {
   public:
    Reconstruction(const Design& design, ConstVectorRef y, const recovery::Options& options,
                   Context& context)
        : design_(design),
          y_(y),
          options_(options),
          context_(context),
          methods_(design, y, options, context) {}

    Estimate run() {
        Estimate result = choose(vamp::Goal::posterior);
        result.n_iter = methods_.n_iter();
        if (!options_.noise_std || result.contradicts_noise)
            result.marginals.variance +=
                variance_of_hidden_entries(result, design_, y_, methods_.factors());
        if (context_.expired()) result.status = Status::time_limit;
        return result;
    }

   private:
    Estimate choose(vamp::Goal goal) {
        const Blocks& blocks = options_.blocks;
        Messages messages = methods_.by_messages(goal);
        // A single row can be neither searched nor held out.
        if (context_.expired() || design_.rows() == blocks.parts())
            return best_fitting({messages.candidate});
        const Plan plan(design_, blocks, messages.freedom,
                        share_of_noise(messages.candidate.noise_std, y_));

        std::optional<Candidate> supports;
        if (plan.affords_supports(messages.is_sparse || !messages.is_consistent)) {
            supports = methods_.by_supports(largest_entries(messages));
            // Held-out rows could not confirm a sharp fit that needs all the rows.
            if (fits_exactly(*supports) ||
                is_firm(*supports, messages.n_clear, design_, blocks, y_))
                return *supports;
        }
        const bool is_exact = plan.affords_sparse_bayes(!messages.is_consistent);
        if (messages.is_consistent && !supports && !is_exact) return messages.candidate;

        const Folds folds(
            design_.rows(), blocks,
            is_exact ? plan.folds_by_columns(supports.has_value()) : plan.folds_by_products(),
            options_.seed);
        std::vector<Candidate> candidates;
        if (!context_.expired())
            candidates =
                is_exact ? methods_.by_sparse_bayes(folds)
                         : methods_.by_reweighting(folds, messages.candidate.marginals.inclusion);
        if (supports && is_exact && !context_.expired() &&
            leaves_only_noise(*supports, candidates, same_noise))
            return *supports;
        // Held-out runs favour a smooth fit, even if it has not resolved what VAMP has. VAMP's
        // noise level counts if it has most rows to spare, and it is then worth finishing.
        if (!supports && !is_exact && !context_.expired() &&
            (messages.is_sparse || 2 * messages.freedom < y_.size()) &&
            leaves_only_noise(messages.candidate, candidates, 1 / same_noise))
            return goal == vamp::Goal::posterior ? finish(messages.candidate) : messages.candidate;

        // Sparse Bayesian learning has VAMP's prior, without its assumption about A, but learns it
        // without the bounds.
        const bool adds_messages =
            is_exact ? options_.d.minCoeff() < infinity : messages.rivals_reweighting;
        if (adds_messages) messages.candidate.errors = methods_.errors_of_messages(folds);
        // A faint member may owe its place to the held-out rows, so it is no hint.
        if (supports)
            supports->errors = methods_.errors_of_supports(
                folds, recovery::unpinned(strong_blocks(*supports, blocks)));
        if (context_.expired()) {
            if (messages.is_consistent) return messages.candidate;
            candidates.insert(candidates.begin(), std::move(messages.candidate));
            if (supports) candidates.push_back(std::move(*supports));
            return best_fitting(candidates);
        }
        // Beside fits that are exact, VAMP gets weight only by its errors, whether it settled or
        // not.
        if (is_exact) messages.candidate.status = Status::converged;
        if (adds_messages) candidates.push_back(std::move(messages.candidate));
        if (supports) return select(std::move(candidates), std::move(supports), folds);
        const Candidate zero = methods_.nothing(folds);
        return may_be_noise(candidates, zero) ? select(candidates, zero, folds)
                                              : select(candidates, std::nullopt, folds);
    }

    // Chooses again with a thorough VAMP, if this one has been stopped short.
    Candidate finish(const Candidate& first) {
        if (first.status != Status::stalled) return first;
        const Candidate second{choose(vamp::Goal::thorough_posterior)};
        return context_.expired() ? Candidate{best_fitting({first, second})} : second;
    }

    // The blend, in which the simplest candidate is favoured. A given noise level is believed: one
    // that finds more noise must predict better than all that do not, by two standard errors. That
    // of the log of a ratio of two norms is 1/√count.
    Estimate select(std::vector<Candidate> candidates, std::optional<Candidate> simplest,
                    const Folds& folds) {
        double to_beat = infinity, count = 0;
        for (const Candidate& candidate : candidates)
            if (!candidate.contradicts_noise) to_beat = std::min(to_beat, candidate.errors.norm());
        for (const Indices& run : folds.held_runs()) count += length(run);
        to_beat *= std::exp(-2 / std::sqrt(count));
        const auto is_refuted = [&](const Candidate& candidate) {
            return candidate.contradicts_noise && candidate.errors.norm() > to_beat;
        };
        candidates.erase(std::remove_if(candidates.begin(), candidates.end(), is_refuted),
                         candidates.end());
        if (!simplest || is_refuted(*simplest)) return blend(candidates, folds, -1);
        candidates.push_back(std::move(*simplest));
        return blend(candidates, folds, length(candidates) - 1);
    }

    // Whether x = 0 is a candidate: it predicts better than every fit, and all of those find much
    // noise. The first alone would not do, since no fit predicts the rows of a nearly diagonal A.
    bool may_be_noise(const std::vector<Candidate>& fits, const Candidate& zero) const {
        return std::all_of(fits.begin(), fits.end(), [&](const Candidate& fit) {
            return zero.errors.norm() < fit.errors.norm() &&
                   share_of_noise(fit.noise_std, y_) > vamp::first_noise_share;
        });
    }

    // Whether the supports leave only rounding errors, with rows to spare.
    bool fits_exactly(const Estimate& supports) const {
        return supports.marginals.inclusion.sum() <= y_.size() - 1 &&
               share_of_noise(std::max(supports.noise_std, misfit(supports)), y_) <= epsilon;
    }

    // Whether a sparse estimate leaves little of y, and no more than this factor times what any of
    // the fits with a variance for every entry takes for noise. Held-out rows then cannot tell them
    // apart.
    bool leaves_only_noise(const Estimate& sparse, const std::vector<Candidate>& fits,
                           double factor) const {
        const double left = std::max(sparse.noise_std, misfit(sparse));
        for (const Candidate& fit : fits)
            if (left > factor * fit.noise_std) return false;
        return share_of_noise(left, y_) <= firm_noise_share;
    }

    // The root mean square of the residual.
    double misfit(const Estimate& estimate) const {
        return methods_.residual(estimate.marginals.mean).norm() / std::sqrt(y_.size());
    }

    // A method may fail on all the rows and not on a fold. So its errors count as no less than
    // those that its candidate leaves on the same rows, which that has seen.
    Estimate blend(const std::vector<Candidate>& candidates, const Folds& folds, Index favoured) {
        const std::vector<Indices> runs = folds.held_runs();
        Indices held;
        for (const Indices& run : runs) held.insert(held.end(), run.begin(), run.end());
        Matrix errors(y_.size(), length(candidates));
        for (Index k = 0; k < errors.cols(); ++k) {
            const Vector left = methods_.residual(candidates[k].marginals.mean);
            const Vector& unseen = candidates[k].errors;
            errors.col(k) = take(left, held).norm() > unseen.norm() ? left : unseen;
        }
        const Stacking stacking = stack(errors, runs, favoured, options_.seed);
        Estimate result = weighted_sum(candidates, stacking.weights);
        // A fit's own estimate of the noise knows nothing of what the signs cost.
        if (!result.contradicts_box) result.noise_std = std::max(result.noise_std, misfit(result));
        widen(result, stacking.least_error);
        return result;
    }

    // The posterior expects a squared error of σ² + Σ varⱼ·‖aⱼ‖²/m on a new row. What the held-out
    // rows show beyond that is shared among the entries, in proportion to their deviations.
    void widen(Estimate& estimate, double held_out_error) const {
        const Index signals = options_.blocks.signals();
        Vector& variance = estimate.marginals.variance;
        const Vector effects = for_each_signal(design_.squared_norms(), signals) / y_.size();
        const Vector shares =
            for_each_signal(methods_.factors(), signals).cwiseProduct(variance.cwiseSqrt());
        const double excess =
            held_out_error - std::pow(estimate.noise_std, 2) - variance.dot(effects);
        if (excess > 0 && shares.dot(effects) > 0)
            variance += excess / shares.dot(effects) * shares;
    }

    // Without held-out rows: the candidate that leaves least of y, or 0 if all leave more than y.
    Estimate best_fitting(const std::vector<Candidate>& candidates) const {
        Estimate best = candidates.front();
        best.marginals.variance += best.marginals.mean.cwiseAbs2();
        best.marginals.mean.setZero();
        double least = y_.norm();
        for (const Candidate& candidate : candidates) {
            const double left = methods_.residual(candidate.marginals.mean).norm();
            if (left < least) least = left, best = candidate;
        }
        return best;
    }

    recovery::Support largest_entries(const Messages& messages) const {
        Indices ranked =
            recovery::by_effect(design_, options_.blocks, messages.candidate.marginals.mean);
        ranked.resize(std::min(length(ranked), messages.n_clear));
        return recovery::unpinned(ranked);
    }

    const Design& design_;
    ConstVectorRef y_;
    const recovery::Options& options_;
    Context& context_;
    Methods methods_;
};

// Signals that repeat others would pass for evidence that there is no noise.
Estimate on_independent_signals(const Design& design, ConstVectorRef y, recovery::Options options,
                                Context& context) {
    const Index signals = options.blocks.signals();
    const auto fewer = recovery::independent_signals(design, y, options.blocks, context);
    if (!fewer) return Reconstruction(design, y, options, context).run();
    options.blocks = fewer->blocks;
    Estimate result = Reconstruction(design, fewer->y, options, context).run();
    model::Marginals& marginals = result.marginals;
    marginals.inclusion =
        for_each_signal(options.blocks.per_column(inclusion_of(result, options.blocks)), signals);
    marginals.mean = fewer->restore(marginals.mean, context);
    marginals.variance = fewer->restore_variances(marginals.variance, context);
    result.noise_std *= std::sqrt(fewer->factors.squaredNorm() / signals);
    return result;
}

}  // namespace

Estimate reconstruct(const Design& design, ConstVectorRef y, const recovery::Options& options,
                     Context& context) {
    Estimate result{{model::Marginals::zero(design.cols() * options.blocks.signals()),
                     y.norm() / std::sqrt(y.size())}};
    if (y.norm() > 0 && design.squared_norms().maxCoeff() > 0)
        result = on_independent_signals(design, y, options, context);
    // Rounding, or a mixing of the signals, may have taken a block out of the box. None varies by
    // more than its bound.
    const Blocks& blocks = options.blocks;
    if (!blocks.are_entries()) result.contradicts_box |= lies_beyond(result.marginals, options);
    options.box().project(result.marginals.mean);
    result.marginals.variance =
        result.marginals.variance.cwiseMin(blocks.per_entry(options.d.cwiseAbs2()));
    result.marginals.inclusion = inclusion_of(result, blocks);
    if (options.noise_std && !result.contradicts_noise) result.noise_std = *options.noise_std;
    return result;
}

}  // namespace mcps2::reconstruction
