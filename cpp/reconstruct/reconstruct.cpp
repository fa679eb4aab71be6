#include "reconstruct/reconstruct.hpp"

#include <algorithm>
#include <cmath>

#include "reconstruct/blend.hpp"
#include "reconstruct/firmness.hpp"
#include "reconstruct/methods.hpp"
#include "reconstruct/plan.hpp"
#include "transform/signals.hpp"

namespace mcps2::reconstruction {
namespace {

// No method predicts noise. So another is worth its products only if the squared error on a
// held-out row is this many times the noise variance.
constexpr double room_for_gain = 2;

bool leaves_room(const Candidate& candidate, const Folds& folds) {
    return candidate.errors.squaredNorm() / length(folds.held_entries()) >
           room_for_gain * candidate.noise_std * candidate.noise_std;
}

// Where its assumption fails, VAMP can be far off in ways that no row shows, as under a blur. It is
// then no surer than another fit and their difference allow.
void widen_by(const model::Marginals& other, model::Marginals& vamp) {
    for (Index j = 0; j < vamp.mean.size(); ++j)
        vamp.variance[j] = std::max(
            {vamp.variance[j], other.variance[j], std::pow(vamp.mean[j] - other.mean[j], 2)});
}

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

// VAMP goes first, and shows how large the problem is. Each affordable method then adds a
// candidate, until one is firm or leaves no room for another. Held-out rows choose their blend.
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
        Estimate result = choose();
        result.n_iter = methods_.n_iter();
        if (!options_.noise_std || result.contradicts_noise)
            result.marginals.variance +=
                variance_of_hidden_entries(result, design_, y_, methods_.factors());
        if (context_.expired()) result.status = Status::time_limit;
        return result;
    }

   private:
    Estimate choose() {
        const Blocks& blocks = options_.blocks;
        Messages messages = methods_.by_messages(vamp::Goal::posterior);
        // A single row can be neither searched nor held out.
        if (context_.expired() || design_.rows() == blocks.parts())
            return best_fitting({messages.candidate}, methods_);
        std::optional<Candidate> supports = search_after(messages);
        if (supports && is_firm(*supports, design_, blocks)) return *supports;

        const Plan plan = plan_after(messages);
        const bool has_columns = plan.affords_sparse_bayes(!messages.is_consistent);
        if (messages.is_consistent && !supports && !has_columns) return messages.candidate;
        const double noise_share = share_of_noise(messages.candidate.noise_std, y_);
        const Folds folds(
            design_.rows(), design_.cols() * methods_.undetermined_share(noise_share), blocks,
            has_columns ? plan.folds_by_columns(supports.has_value()) : plan.folds_by_products(),
            options_.seed);
        std::vector<Candidate> candidates;
        if (!context_.expired())
            candidates = has_columns ? methods_.by_sparse_bayes(folds)
                                     : methods_.by_reweighting(
                                           folds, messages.candidate.marginals.inclusion);
        if (supports && has_columns && !context_.expired() &&
            is_firm_beside(*supports, candidates, y_))
            return *supports;

        // Sparse Bayesian learning has VAMP's prior, without its assumption about A, but learns it
        // without the bounds.
        if (!context_.expired() && (has_columns ? options_.d.minCoeff() < infinity
                                                : leaves_room(candidates.back(), folds))) {
            if (messages.is_cut_short) {
                messages = methods_.by_messages(vamp::Goal::thorough_posterior);
                if (!supports) supports = search_after(messages);
            }
            // Beside fits that are exact, VAMP is judged by its errors, whether it settled or not.
            if (has_columns) messages.candidate.status = Status::converged;
            Candidate& vamp = messages.candidate;
            const Candidate& sparsest = supports ? *supports : vamp;
            const bool is_answer = sparsest.is_sparse && is_firm(sparsest, design_, blocks);
            const bool is_doubtful = !has_columns && !messages.is_consistent &&
                                     share_of_noise(vamp.noise_std, y_) > std::sqrt(epsilon);
            if (is_doubtful) widen_by(candidates.back().marginals, vamp.marginals);
            if (is_answer) return sparsest;
            // Nor can it vouch for a noise level that the other fit refutes.
            if (!is_doubtful || vamp.contradicts_noise || !candidates.back().contradicts_noise) {
                vamp.errors = methods_.errors_of_messages(folds, vamp);
                candidates.push_back(vamp);
            }
        }
        if (supports) {
            // A faint member may owe its place to the held-out rows, so it is no hint.
            supports->errors = methods_.errors_of_supports(
                folds, recovery::unpinned(strong_blocks(*supports, design_, blocks)));
            candidates.push_back(std::move(*supports));
        }
        if (!context_.expired()) return blend(std::move(candidates), folds, methods_);
        if (messages.is_consistent) return messages.candidate;
        candidates.insert(candidates.begin(), std::move(messages.candidate));
        return best_fitting(candidates, methods_);
    }

    Plan plan_after(const Messages& messages) const {
        return {design_, options_.blocks, messages.freedom,
                share_of_noise(messages.candidate.noise_std, y_)};
    }

    // The average over supports, from VAMP's largest entries, if that is affordable.
    std::optional<Candidate> search_after(const Messages& messages) {
        const Candidate& vamp = messages.candidate;
        if (context_.expired() ||
            !plan_after(messages).affords_supports(vamp.is_sparse || !messages.is_consistent))
            return std::nullopt;
        Indices ranked = recovery::by_effect(design_, options_.blocks, vamp.marginals.mean);
        ranked.resize(std::min(length(ranked), static_cast<Index>(vamp.members)));
        return methods_.by_supports(recovery::unpinned(ranked));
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
