#include "transform/wilks.hpp"

#include "linalg/linalg.hpp"
#include "transform/signals.hpp"

namespace mcps2::recovery {
namespace {

// This many blocks are tested on either side, and a stepwise regression makes as many moves.
constexpr Index blocks_tested = 8;
// The test ignores what the search's priors know, so it moves a block only at odds of twenty to
// one.
constexpr double log_odds_to_move = 3;
// A block has Zellner's g-prior. g is one of this many values, each four times the last, of which
// the second is the least that the search can see.
constexpr int n_strengths = 7;
// A block has the strength of the others, but with this probability one of its own.
constexpr double own_strength = 0.2;

using PerStrength = std::array<double, n_strengths>;

double log_mean_exp(const PerStrength& logs) {
    const double largest = *std::max_element(logs.begin(), logs.end());
    double sum = 0;
    for (const double value : logs) sum += std::exp(value - largest);
    return largest + std::log(sum / n_strengths);
}

// log det EᵀE, of a complex E its own, and the Cholesky factor of its real form. Empty if singular.
std::optional<double> log_determinant(const Vector& residuals, const Blocks& blocks, Matrix& R,
                                      Context& context) {
    const Matrix E = real_form_of_signals(residuals, blocks);
    R.resize(E.cols(), E.cols());
    gram_upper(E, R, context);
    Vector floors(R.cols());
    for (Index t = 0; t < R.cols(); ++t) floors[t] = unrefined_pivot_floor(R(t, t), R.cols());
    if (cholesky(R, floors, context) < R.cols()) return std::nullopt;
    double sum = 0;
    for (Index t = 0; t < R.cols(); ++t) sum += 2 * std::log(R(t, t));
    return sum / blocks.parts();
}

// The Bayes factor is (1 + g)^(−entries/2)·det(I − g/(1 + g)·W)^(−freedom/2), where W has `rank`
// eigenvalues and det(I − W) = Λ (Brown, Vannucci and Fearn, 1998). They are taken to be equal.
PerStrength log_bayes_factors(double log_lambda, double entries, double rank, double freedom) {
    const double unexplained = std::exp(std::min(log_lambda, 0.0) / rank);
    PerStrength logs;
    double g = model::visible_variances / 4;
    for (double& value : logs) {
        value = -0.5 * (entries * std::log1p(g) +
                        rank * freedom * std::log((1 + g * unexplained) / (1 + g)));
        g *= 4;
    }
    return logs;
}

// The Bayes factor of block i, averaged over the strengths that the other included blocks suggest.
double averaged(const std::vector<PerStrength>& logs, const std::vector<BlockOdds>& all, Index i) {
    PerStrength others{}, terms = logs[i];
    for (Index j = 0; j < length(all); ++j)
        for (int s = 0; s < n_strengths && j != i && all[j].is_included; ++s)
            others[s] += logs[j][s];
    const double total = log_mean_exp(others);
    for (int s = 0; s < n_strengths; ++s)
        terms[s] += std::log(own_strength + (1 - own_strength) * std::exp(others[s] - total));
    return log_mean_exp(terms);
}

// The optional blocks outside the support that correlate most with its whitened residuals.
Indices strongest_outside(const NormalisedProblem& problem, const Support& support,
                          const Vector& residuals, const Matrix& R, Context& context) {
    const Problem white = whiten_signals({problem.design, residuals, problem.options}, R, context);
    Vector correlations(problem.design.cols() * problem.blocks.signals());
    problem.design.correlate_each(white.y, correlations, context);
    Vector scores = problem.blocks.norms(correlations);
    for (const Atom& atom : support) scores[atom.block] = 0;
    Indices outside;
    for (Index b = 0; b < scores.size(); ++b) {
        if (!(scores[b] > 0 && problem.options.weights[b] > 0)) continue;
        scores[b] /= std::sqrt(problem.squared_norms[b] * problem.blocks.width(b));
        outside.push_back(b);
    }
    const Index count = std::min(blocks_tested, length(outside));
    std::partial_sort(
        outside.begin(), outside.begin() + count, outside.end(),
        [&](Index a, Index b) { return scores[a] != scores[b] ? scores[a] > scores[b] : a < b; });
    outside.resize(count);
    return outside;
}

Support flipped(Support support, Index block) {
    const auto own = std::find_if(support.begin(), support.end(),
                                  [&](const Atom& atom) { return atom.block == block; });
    if (own == support.end())
        support.push_back({block});
    else
        support.erase(own);
    return support;
}

}  // namespace

std::vector<BlockOdds> wilks_odds(Pool& pool, const Support& ranked, Context& context) {
    const NormalisedProblem& problem = pool.problem();
    const Blocks& blocks = problem.blocks;
    const Index size = length(ranked), signals = blocks.signals();
    const Index freedom = problem.known.rows / signals - length(blocks.columns(problem.forced)) -
                          length(blocks.columns(blocks_of(ranked)));
    if (freedom <= signals * blocks.parts()) return {};
    Matrix R;
    const Vector residuals = pool.residual_without(ranked, context);
    const auto own = log_determinant(residuals, blocks, R, context);
    if (!own) return {};

    Indices tested = strongest_outside(problem, ranked, residuals, R, context);
    const Index n_outside = length(tested);
    for (Index i = std::max<Index>(size - blocks_tested, 0); i < size; ++i)
        tested.push_back(ranked[i].block);
    std::vector<BlockOdds> all;
    std::vector<PerStrength> logs;
    for (Index i = 0; i < length(tested) && !context.expired(); ++i) {
        const Index b = tested[i], width = blocks.width(b);
        const bool is_included = i >= n_outside;
        if (!is_included && freedom - width <= signals * blocks.parts()) continue;
        const auto other =
            log_determinant(pool.residual_without(flipped(ranked, b), context), blocks, R, context);
        if (!other) continue;
        const Index others = size - is_included;
        const double log_prior_odds =
            problem.model.cost_of_size(others, 0, 0) -
            problem.model.cost_of_size(others + 1, 0, 0) -
            (problem.options.weights[b] - 1) * problem.model.cost_per_weight();
        all.push_back({b, is_included, log_prior_odds});
        logs.push_back(log_bayes_factors(is_included ? *own - *other : *other - *own,
                                         blocks.size(b), std::min(width / blocks.parts(), signals),
                                         freedom + is_included * width));
    }
    for (Index i = 0; i < length(all); ++i) all[i].log_odds += averaged(logs, all, i);
    return all;
}

Support wilks_stepwise(Pool& pool, Support ranked, Context& context) {
    for (Index move = 0; move < blocks_tested; ++move) {
        const std::vector<BlockOdds> all = wilks_odds(pool, ranked, context);
        const auto worst = std::max_element(all.begin(), all.end(), [](auto a, auto b) {
            return a.log_odds_of_error() < b.log_odds_of_error();
        });
        if (worst == all.end() || worst->log_odds_of_error() <= log_odds_to_move) break;
        ranked = flipped(std::move(ranked), worst->block);
    }
    return ranked;
}

}  // namespace mcps2::recovery
