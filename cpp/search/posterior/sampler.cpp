#include "search/posterior/sampler.hpp"

#include <utility>

#include "core/random.hpp"
#include "search/improve/neighbourhood.hpp"

namespace mcps2::recovery {
namespace {

// A chain factorises its support afresh once the updates may have cost this relative error.
constexpr double most_drift = 1e-4;

// The moments cost more than a sweep, so a chain computes them once for each support that it draws.
struct Draw {
    Draw(SubsetFit& fit, double noise_variance) : moments(fit, noise_variance) {}
    ConditionalMoments moments;
    Index count = 0;
};
using Draws = std::map<Indices, Draw>;  // by the block and the side of each atom

// The first index at which the cumulative weight exceeds this one, or else the number of weights.
// It skips whole stretches, whose sums vectorise.
Index first_beyond(double weight, const Eigen::ArrayXf& weights) {
    constexpr Index stretch = 32;
    Index i = 0;
    for (; i + stretch <= weights.size(); i += stretch) {
        const double sum = weights.segment<stretch>(i).sum();
        if (weight < sum) break;
        weight -= sum;
    }
    while (i < weights.size() && (weight -= weights[i]) >= 0) ++i;
    return i;
}

// Metropolis-within-Gibbs. A step picks an atom's slot or the one empty slot, and redraws it from
// all the pool's atoms and none. The draw is a Gibbs step under the Gaussian slab of Neighbourhood,
// and a Metropolis-Hastings test corrects it to the posterior of SpikeAndSlab.
class Chain {
   public:
    Chain(const Pool& pool, Randomness& random, Sample& sample, Draws& draws, Context& context)
        : owned_(SubsetFit::of(pool, context)),
          fit_(*owned_),
          neighbourhood_(fit_),
          random_(random),
          sample_(sample),
          draws_(draws),
          context_(context) {}

    // Continues from the state, which it updates, and records a support after each sweep.
    void run(Candidate& state, Index sweeps, Index steps_per_sweep) {
        const Pool& pool = fit_.pool();
        fit_.assign(pool.locate(state.support), Neighbourhood::usable_ridge(state.ridge));
        has_moved_ = true;
        Visits* visits = nullptr;
        Draw* draw = nullptr;
        for (Index sweep = 0; sweep < sweeps && !context_.expired(); ++sweep) {
            const bool is_evaluated_afresh = std::exchange(has_moved_, false);
            if (is_evaluated_afresh) {
                present_ = neighbourhood_.evaluate(Neighbourhood::loose_slack);
                move_probabilities_.assign(fit_.size() + 1, 1);
            }
            for (Index i = 0; i < steps_per_sweep; ++i) step();
            if (is_evaluated_afresh || has_moved_) {
                state = {pool.blocks_at(fit_.support()), present_.cost, fit_.ridge()};
                visits = &sample_.record(blocks_of(state.support), {0, state});
                Indices key;
                key.reserve(2 * state.support.size());
                for (const auto [block, side] : state.support) key.insert(key.end(), {block, side});
                draw = &draws_.try_emplace(std::move(key), fit_, present_.noise_variance)
                            .first->second;
            }
            ++visits->count;
            ++sample_.total;
            ++draw->count;
        }
    }

   private:
    void step() {
        const Index n_optional = fit_.size() - fit_.n_forced();
        const Index drawn = random_.below(n_optional + 1);
        const Index slot = drawn < n_optional ? fit_.n_forced() + drawn : SubsetFit::none;
        const double uniform = random_.between(0, 1);
        if (uniform >= move_probabilities_[drawn]) return;

        const Eigen::ArrayXf& log_odds = neighbourhood_.log_odds(slot);
        const float shift = std::max(log_odds.maxCoeff(), 0.0F);
        // Eigen's exp is neither 0 at −∞, nor quick near underflow.
        constexpr float least = -60;
        weights_ = ((log_odds - shift).max(least).exp() - 2 * std::exp(least)).max(0.0F);
        // A support of s atoms picks each of its s + 1 slots equally often, so detailed balance
        // needs this ratio between the two sizes.
        const double n_others = n_optional - (slot != SubsetFit::none);
        const double slot_ratio = (n_others + 2) / (n_others + 1);
        weights_[Neighbourhood::empty] *= slot_ratio;
        const double moving = weights_.sum();
        const double total = moving + std::exp(-shift) * (slot == SubsetFit::none ? slot_ratio : 1);
        move_probabilities_[drawn] = moving / total;

        if (!(uniform * total < moving)) return;
        const Index move = first_beyond(uniform * total, weights_);
        if (move == weights_.size()) return;
        const double log_acceptance = present_.cost - neighbourhood_.cost(move) - log_odds[move];
        if (!(std::log(random_.between(0, 1)) < log_acceptance) ||
            !neighbourhood_.is_admissible(move))
            return;

        neighbourhood_.make(move);
        // An update of the tableau errs by about ε times the squared variance inflation factor.
        drift_ += epsilon * std::pow(fit_.largest_variance_factor(), 2);
        if (!(drift_ < most_drift) && fit_.pool().blocks().are_entries()) {
            fit_.assign(fit_.support(), fit_.ridge());
            drift_ = 0;
        }
        has_moved_ = true;
        move_probabilities_.assign(fit_.size() + 1, 1);
        present_ = fit_.pool().problem().model.evaluate(fit_.summary());
        if (present_.cost < sample_.best.cost)
            sample_.best = {fit_.pool().blocks_at(fit_.support()), present_.cost, fit_.ridge()};
    }

    std::unique_ptr<SubsetFit> owned_;
    SubsetFit& fit_;
    Neighbourhood neighbourhood_;
    Randomness& random_;
    Sample& sample_;
    Draws& draws_;
    Context& context_;
    model::Evaluation present_;
    double drift_ = 0;       // the rounding error since the last factorisation
    bool has_moved_ = true;  // since the last Neighbourhood::evaluate
    // For each slot, the probability that a step proposes a move, or 1 until that is known.
    std::vector<double> move_probabilities_;
    Eigen::ArrayXf weights_;
};

double largest_error(const std::vector<Sample>& samples, Index n_blocks) {
    Eigen::ArrayXd sum = Eigen::ArrayXd::Zero(n_blocks), squares = sum;
    for (const Sample& sample : samples) {
        const Eigen::ArrayXd shares = sample.inclusion_frequencies(n_blocks);
        sum += shares;
        squares += shares.square();
    }
    const double count = length(samples);
    return std::sqrt(std::max((squares - sum.square() / count).maxCoeff(), 0.0) /
                     (count * (count - 1)));
}

}  // namespace

Visits& Sample::record(const Indices& support, const Visits& more) {
    Visits& own = visits[support];
    if (own.count == 0 || more.best.cost < own.best.cost) own.best = more.best;
    own.count += more.count;
    total += more.count;
    return own;
}

void Sample::merge(const Sample& other) {
    for (const auto& [support, more] : other.visits) record(support, more);
    if (other.best.cost < best.cost) best = other.best;
    moments.merge(other.moments);
}

double Sample::share(const Indices& support) const {
    const auto found = visits.find(support);
    return found == visits.end() ? 0 : static_cast<double>(found->second.count) / total;
}

Vector Sample::inclusion_frequencies(Index n_blocks) const {
    Vector counts = Vector::Zero(n_blocks);
    for (const auto& [support, own] : visits)
        for (const Index j : support) counts[j] += own.count;
    return counts / std::max<Index>(total, 1);
}

Sample sample_around(const Candidate& start, const Pool& pool, int round, bool for_mean,
                     Context& context) {
    const NormalisedProblem& problem = pool.problem();
    const Index steps_per_sweep = Plan::steps_per_sweep(length(start.support));
    const Index sweeps = problem.plan.sweeps(steps_per_sweep, pool.size(), for_mean);
    // A chain fits its support afresh after this many sweeps, before rounding errors add up.
    constexpr Index sweeps_per_refit = 64;

    Sample empty{{}, 0, start, {}};
    std::vector<Sample> samples(Plan::chains, empty);
    std::vector<Candidate> states(Plan::chains, start);
    std::vector<Draws> draws(Plan::chains);
    std::vector<Randomness> streams;
    for (Index chain = 0; chain < Plan::chains; ++chain)
        streams.emplace_back(problem.options.seed, -2 - chain - round * Plan::chains);
    for (Index done = 0; done < sweeps && !context.expired(); done += sweeps_per_refit) {
        const Index count = std::min(sweeps_per_refit, sweeps - done);
        const double work = 100.0 * count * steps_per_sweep * pool.size();
        context.parallel_for(Plan::chains, work, [&](Index chain, Context& worker) {
            Chain(pool, streams[chain], samples[chain], draws[chain], worker)
                .run(states[chain], count, steps_per_sweep);
        });
        context.report({"sampling", done + count, sweeps, length(start.support)});
        samples[0].error = largest_error(samples, problem.n_blocks());
        // Chains that have barely left their common start would agree too.
        if (done > 0 && samples[0].error < Plan::sampling_error(for_mean)) break;
    }
    for (const Draws& own : draws)
        for (const auto& [key, draw] : own) samples[0].moments.add(draw.moments, draw.count);
    for (Index chain = 1; chain < Plan::chains; ++chain) samples[0].merge(samples[chain]);
    return std::move(samples[0]);
}

}  // namespace mcps2::recovery
