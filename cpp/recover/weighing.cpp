#include "recover/weighing.hpp"

#include "design/columns.hpp"
#include "model/row_weights.hpp"

namespace mcps2::recovery {
namespace {

// With an effective share of the rows above this, the readings hardly differ, and one will do.
constexpr double nearly_even = 0.9;
// The log likelihood that it takes to believe in precisions. A heavy row that happens to fit well
// gives about 1.
constexpr double evidence_of_precision = 3;
// The log likelihood, beyond 1 per member, by which a weighted fit must suit the heavy rows better
// than the unweighted one. Chance gives it ½ per member.
constexpr double evidence_of_another_x = 4;
// The least degrees of freedom that the effective rows leave.
constexpr Index least_spare_rows = 2;

// The same question, for a Model that counts the effective rows only.
Question with_effective_rows(Question question) {
    const Index m = question.row_weights.size();
    const Index fitted = question.k.value_or((question.weights.array() == 0).count());
    const Index effective = std::lround(model::effective_rows(question.row_weights));
    question.rows = std::min(std::max(effective, fitted + least_spare_rows), m);
    if (question.noise_std) *question.noise_std *= std::sqrt(1.0 * m / *question.rows);
    return question;
}

}  // namespace

Vector residual_of(const Design& design, ConstVectorRef y, const Vector& x, Context& context) {
    const auto columns = design.working_set();
    columns->update({}, nonzero_indices(x), context);
    Vector r;
    columns->residual(y, take(x, columns->indices()), r);
    return r;
}

Weighed explain_weighted(const Design& design, ConstVectorRef y, const Question& question,
                         model::NoiseKind kind, Allowance& allowance, Context& context) {
    const Vector& weights = question.row_weights;
    const auto as_given = [&](const Question& asked) {
        return explain(design, y, asked, kind, allowance, context);
    };
    if (weights.size() == 0) return {as_given(question), Reading::precision};
    const double effective = model::effective_rows(weights);
    // Given k, the weighted misfit alone decides.
    if (question.k || effective > nearly_even * weights.size())
        return {as_given(with_effective_rows(question)), Reading::relevance};

    const auto must_stop = [&] { return allowance.was_cut_short || context.expired(); };
    const auto weighted_residual = [&](const Explanation& fit, const model::Noise& noise) {
        Vector r = residual_of(design, y, fit.answer.x, context);
        noise.filter.apply(r);
        return r;
    };
    Explanation precise = as_given(question);
    if (must_stop()) return {std::move(precise), Reading::precision};
    const Whitened unweighted(design, y, {{weights.cwiseSqrt().cwiseInverse()}, 0, {}}, context);
    Explanation alike =
        explain(unweighted.design(), unweighted.y, question, kind, allowance, context);
    if (must_stop()) return {std::move(precise), Reading::precision};

    const double cost_alike = alike.answer.cost - unweighted.noise.filter.log_determinant();
    if (precise.answer.cost + evidence_of_precision < cost_alike) {
        const Vector r = weighted_residual(precise, precise.noise);
        if (r.squaredNorm() <= model::Fit::rounding(1) * y.squaredNorm() ||
            model::is_evenly_spread(weights, r, length(precise.answer.support)))
            return {std::move(precise), Reading::precision};
    }
    Explanation relevant = as_given(with_effective_rows(question));
    if (must_stop()) return {std::move(precise), Reading::precision};
    const double gain = effective * std::log(weighted_residual(alike, alike.noise).norm() /
                                             weighted_residual(relevant, alike.noise).norm());
    if (gain > evidence_of_another_x + length(relevant.answer.support))
        return {std::move(relevant), Reading::relevance};
    return {std::move(alike), Reading::emphasis};
}

}  // namespace mcps2::recovery
