#include "model/spike_and_slab.hpp"

#include <utility>

#include "core/special.hpp"
#include "model/significance.hpp"

namespace mcps2::model {
namespace {

// The prior of the size is (1 + size)^−size_decay: no size is ruled out, and small ones come first.
constexpr double size_decay = 1.5;
// The probabilities that no entry lies on its bound, and that all do. Otherwise all shares are
// equally likely.
constexpr double probability_of_no_pins = 0.7, probability_of_all_pins = 0.15;
// A given noise level counts as much as this many measurements of it, which makes it good to 5 %.
constexpr double rows_of_known_noise = 200;
// The negative log prior probability that the caller's bound or noise level is wrong.
constexpr double cost_of_contradiction = 10;
// A difference counts as at least this share of its first term, where it would cancel.
constexpr double least_remainder = 1e-6;

struct NoiseLevel {
    double variance, cost;
    double rows = 0;  // that the prior adds
};

// The likeliest variance v of a residual, and the cost of the residual with v integrated out by
// Laplace's method. The prior acts as `rows` further residuals of variance `expected`.
NoiseLevel noise_level(double rss, double freedom, double rows = 0, double expected = 0) {
    const double total = freedom + rows, v = (rss + rows * expected) / total;
    double cost = 0.5 * (freedom * std::log(2 * pi * v) + rss / v + std::log(total / pi));
    if (rows > 0)
        cost += 0.5 * (rows * (std::log(v / expected) + expected / v - 1) + std::log(pi / rows));
    return {v, cost, rows};
}

double root_mean_square(const Entry& entry) {
    return entry.size == 1 ? entry.x : entry.x / std::sqrt(entry.size);
}

// The ridge stands for a Gaussian prior. Dividing it out of an entry's posterior leaves the entry's
// cavity distribution, as in expectation propagation (Minka, 2001).
struct CavityOf {
    CavityOf(const Entry& entry, double ridge, double noise_variance)
        : factor(std::max(entry.variance_factor, 1 / (1 + ridge))),
          from_data(std::max(1 - ridge * factor, least_remainder)),
          cavity{root_mean_square(entry) / from_data, noise_variance * factor / from_data,
                 entry.size} {}

    double factor;     // its posterior variance over the noise's
    double from_data;  // the share of its precision that is not the ridge's
    Cavity cavity;
};

}  // namespace

SpikeAndSlab::SpikeAndSlab(const Hyperparameters& hyperparameters)
    : known_(hyperparameters), log_n_(std::log(hyperparameters.n_optional + 1.0)) {}

// The count of subsets stops at its peak, so that a larger support never comes cheaper.
double SpikeAndSlab::cost_of_size(Index size, Index n_bounded, Index n_pinned) const {
    if (known_.k) return 0;
    const Index n = known_.n_optional;
    const double cost = log_binomial(n, std::min(size, n / 2)) + size_decay * std::log1p(size);
    if (n_bounded == 0) return cost;
    double probability = (1 - probability_of_no_pins - probability_of_all_pins) / (n_bounded + 1);
    if (n_pinned == 0) probability += probability_of_no_pins;
    if (n_pinned == n_bounded) probability += probability_of_all_pins;
    return cost + log_binomial(n_bounded, n_pinned) - std::log(probability);
}

Evaluation SpikeAndSlab::evaluate(const Fit& fit) const {
    double n_fitted = 0, shrinkage = 0;
    double weight = fit.pinned.weight - fit.pinned.count;
    for (const Entry& entry : fit.entries) {
        n_fitted += entry.size;
        if (entry.weight == 0) continue;
        n_fitted -= entry.size * fit.ridge * entry.variance_factor;
        shrinkage += fit.ridge * entry.x * entry.x;
        weight += entry.weight - 1;
    }
    const double freedom = degrees_of_freedom(known_.k ? known_.entries_of(*known_.k) : n_fitted);
    const double rounding = fit.rounding(), penalised_rss = std::max(fit.rss, rounding);
    const double rss =
        std::max({penalised_rss - shrinkage, least_remainder * penalised_rss, rounding});

    Evaluation evaluation;
    NoiseLevel noise = noise_level(rss, freedom);
    if (known_.noise_variance) {
        const double expected = std::max(*known_.noise_variance, rounding / freedom);
        const NoiseLevel given = noise_level(rss, freedom, rows_of_known_noise, expected);
        noise.cost += cost_of_contradiction;
        evaluation.contradicts_noise = noise.cost < given.cost;
        if (!evaluation.contradicts_noise) noise = given;
        evaluation.prior_rss = noise.rows * expected;
    }
    evaluation.noise_variance = noise.variance;
    evaluation.rss_exponent = 0.5 * (penalised_rss + evaluation.prior_rss) / noise.variance;
    evaluation.cost = noise.cost + weight * log_n_ + cost_of_box(fit, noise.variance, freedom);
    if (!known_.k) {
        // The Gaussian integral over the entries adds the Occam factor.
        const double unfitted = known_.rows - fit.n_entries() - freedom;
        evaluation.cost += 0.5 * (fit.log_determinant + shrinkage / noise.variance +
                                  unfitted * std::log(2 * pi * noise.variance));
        evaluation.cost += cost_of_entries(fit, evaluation);
    }
    if (std::isnan(evaluation.cost)) evaluation.cost = infinity;
    return evaluation;
}

// The slab's part of the cost: it replaces the ridge's Gaussian prior by the Slab, in each cavity.
double SpikeAndSlab::cost_of_entries(const Fit& fit, Evaluation& evaluation) const {
    thread_local std::vector<Cavity> cavities;
    cavities.clear();
    const double variance = evaluation.noise_variance;
    double cost = fit.pinned.n_signed * std::log(2.0);
    Index n_bounded = fit.pinned.count;
    double product = 1;  // of factors of the probability, moved into the cost now and then
    for (const Entry& entry : fit.entries) {
        if (entry.weight == 0) continue;
        n_bounded += entry.bound < infinity;
        const auto [factor, from_data, cavity] = CavityOf(entry, fit.ridge, variance);
        cavities.push_back(cavity);
        cost -= 0.5 * fit.ridge * entry.x * (entry.x / from_data) / variance;
        if (entry.size == 1)
            product /= from_data;
        else
            cost += 0.5 * entry.size * std::log(from_data);
        // A prior on one side only is twice as high there.
        if (entry.positive && entry.x > 0)
            product *= std::pow(1 + std::erf(entry.x / std::sqrt(2 * variance * factor)), 2);
        constexpr double near_overflow = 1e100;
        if (product > near_overflow) cost -= 0.5 * std::log(std::exchange(product, 1));
    }
    const Slab slab(cavities, visible_variances * variance);
    evaluation.ridge = variance / slab.variance();
    return cost - 0.5 * std::log(product) - slab.log_marginal_likelihood() +
           cost_of_size(length(cavities) + fit.pinned.count, n_bounded, fit.pinned.count);
}

std::vector<Moments> SpikeAndSlab::marginals(const Fit& fit, double noise_variance) const {
    std::vector<Cavity> cavities;
    std::vector<Box> boxes;
    for (const Entry& entry : fit.entries) {
        if (entry.weight == 0) continue;
        cavities.push_back(CavityOf(entry, fit.ridge, noise_variance).cavity);
        boxes.push_back(entry.size == 1 ? Box::of(entry.bound, entry.positive) : Box{});
    }
    const auto optional = Slab(cavities, visible_variances * noise_variance).posteriors(boxes);
    // An uncertain noise level turns a Gaussian into Student's t, whose variance is ν/(ν − 2) times
    // as large. The floor keeps that finite for ν ≤ 2.
    const double freedom =
        degrees_of_freedom(fit.n_entries()) + (known_.noise_variance ? rows_of_known_noise : 0);
    const double widening = freedom / std::max(freedom - 2, 0.5);
    std::vector<Moments> all;
    auto next = optional.begin();
    for (const Entry& entry : fit.entries) {
        all.push_back(entry.weight == 0
                          ? Moments{root_mean_square(entry), noise_variance * entry.variance_factor}
                          : *next++);
        all.back().variance *= widening;
    }
    return all;
}

// The negative log of Student's tail, for the coefficients beyond their bounds and for those of a
// forbidden sign.
double SpikeAndSlab::cost_of_box(const Fit& fit, double variance, double freedom) const {
    double beyond = 0, negative = 0;
    for (const Entry& entry : fit.entries) {
        const double magnitude = entry.magnitude();
        if (magnitude >= 0 && magnitude <= entry.bound && entry.negative == 0) continue;
        const double error_variance = variance * std::max(entry.variance_factor, 1.0);
        negative += std::pow(std::max(-magnitude, entry.negative), 2) / error_variance;
        beyond += std::pow(std::max(magnitude - entry.bound, 0.0), 2) / error_variance;
    }
    const auto tail = [&](double score) {
        return score > 0 ? 0.5 * freedom * std::log1p(score / freedom) : 0;
    };
    return tail(negative) + std::min(tail(beyond), cost_of_contradiction);
}

bool SpikeAndSlab::contradicts_box(const Fit& fit) const {
    const double freedom = degrees_of_freedom(fit.n_entries());
    const double rss = std::max(fit.rss, fit.rounding());
    // Holding an entry on its bound would raise the RSS by excess²/Hᵢᵢ.
    return std::any_of(fit.entries.begin(), fit.entries.end(), [&](const Entry& entry) {
        const double excess = entry.magnitude() - entry.bound;
        const double relative_loss = excess * excess / (rss * entry.variance_factor);
        return excess > 0 && is_significant(log_likelihood_ratio(freedom, 1 + relative_loss),
                                            length(fit.entries));
    });
}

double SpikeAndSlab::null_cost(const Fit& forced_only) const {
    Hyperparameters unknown_noise = known_;
    unknown_noise.noise_variance.reset();
    const double cost = SpikeAndSlab(unknown_noise).evaluate(forced_only).cost;
    if (!known_.k) return cost;
    const Index chosen = std::max<Index>(*known_.k - known_.n_forced, 0);
    return cost - log_binomial(known_.n_optional, std::min(chosen, known_.n_optional / 2)) -
           0.5 * chosen * known_.optional_size;
}

}  // namespace mcps2::model
