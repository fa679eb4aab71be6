#include "transform/row_weighting.hpp"

#include "design/columns.hpp"
#include "design/dense.hpp"
#include "linalg/linalg.hpp"
#include "model/row_weights.hpp"
#include "transform/whitening.hpp"

namespace mcps2::recovery {
namespace {

// With an effective share of the rows above this, the kinds of weight hardly differ.
constexpr double nearly_even = 0.9;
// The log likelihood by which inverse-variance weights must beat none. A heavy row that happens to
// fit well gives about 1.
constexpr double evidence_of_inverse_variances = 3;
// They must also leave the heavy rows at most this many times their share of the RSS. Chance gives
// about this much among twenty heavy rows.
constexpr double most_excess_of_heavy_rows = 1.5;
// The log likelihood, beyond 1 per coefficient, by which a weighted fit must suit the heavy rows
// better than the unweighted one for the weights to be local. Chance gives ½ per coefficient.
constexpr double evidence_of_local_weights = 4;
// The least degrees of freedom that the effective rows leave.
constexpr Index least_spare_rows = 2;

Problem without_weights(const Problem& problem, Context& context) {
    const Options& options = problem.options;
    if (!options.reduced)
        return whiten_rows(problem, {options.row_weights.cwiseSqrt().cwiseInverse()}, context);
    const Matrix& Ay = options.reduced->unweighted;
    const Index m = Ay.rows(), n = problem.design.cols();
    const std::shared_ptr<Design> design = dense_design(Ay.data(), m, n, Order::column_major, m);
    Vector y = Ay.col(n);
    design->scan(y, context);
    return {*design, std::move(y), options, design};
}

// The same problem, with a likelihood that counts the effective rows only.
Problem with_effective_rows(Problem problem) {
    Options& options = problem.options;
    const Index m = options.row_weights.size();
    const Index fitted = options.k ? std::lround(*options.k * options.blocks.mean_width())
                                   : options.forced_columns();
    const Index effective = std::lround(model::effective_rows(options.row_weights));
    options.rows = std::min(std::max(effective, fitted + least_spare_rows), m);
    if (options.noise_std) *options.noise_std *= std::sqrt(1.0 * m / *options.rows);
    return problem;
}

Index count_columns(const Problem& problem, const Selection& found) {
    return length(problem.options.blocks.columns(blocks_of(found.support)));
}

Vector whitened_residual(const Problem& problem, const Vector& x, const model::Noise& noise,
                         Context& context) {
    Vector r = residual_of(problem.design, problem.y, x, context);
    noise.filter.apply(r);
    return r;
}

// Σ wᵢrᵢ², for the residual r of x in rows that are weighted already.
double doubly_weighted_rss(const Options& options, const Vector& x, const Vector& r) {
    if (options.reduced) {
        const Matrix& Ay = options.reduced->doubly_weighted;
        Vector fit(Ay.rows());
        multiply(Ay.leftCols(x.size()), x, fit);
        fit -= Ay.col(x.size());
        return fit.squaredNorm();
    }
    const Vector& weights = options.row_weights;
    double sum = 0;
    for (Index i = 0; i < r.size(); ++i) sum += weights[i % weights.size()] * r[i] * r[i];
    return sum;
}

// Whether the weighted residual r is about as large in the heavy rows as in the others. A useless
// column correlates with it as Σ wᵢrᵢ², and the model expects ‖r‖²·spare_weight/freedom.
bool is_homoscedastic(const Problem& problem, const Selection& found, Context& context) {
    const Vector r = whitened_residual(problem, found.x, found.noise, context);
    if (r.squaredNorm() <= model::Fit::rounding(1) * problem.y.squaredNorm()) return true;
    const Vector& weights = problem.options.row_weights;
    const Index n_fitted = count_columns(problem, found);
    const double freedom = std::max<Index>(weights.size() - n_fitted, 1);
    return doubly_weighted_rss(problem.options, found.x, r) * freedom <=
           most_excess_of_heavy_rows * r.squaredNorm() * model::spare_weight(weights, n_fitted);
}

}  // namespace

bool weight_kind_matters(const Vector& weights) {
    return model::effective_rows(weights) <= nearly_even * weights.size();
}

Selection with_row_weights(const Problem& problem, Context& context, const Select& select) {
    const Vector& weights = problem.options.row_weights;
    if (weights.size() == 0) return select(problem);
    const auto select_as = [&](WeightKind kind, const Problem& transformed) {
        Selection found = select(transformed);
        found.weight_kind = kind;
        return found;
    };
    // Given k, the weighted RSS alone decides.
    if (problem.options.k || !weight_kind_matters(weights))
        return select_as(WeightKind::local, with_effective_rows(problem));

    const Selection weighted = select_as(WeightKind::inverse_variance, problem);
    if (context.must_stop()) return weighted;
    const Selection unweighted = select_as(WeightKind::sampling, without_weights(problem, context));
    if (context.must_stop()) return weighted;

    const Index signals = problem.options.blocks.signals();
    double log_jacobian = 0;
    for (const double weight : weights) log_jacobian += 0.5 * signals * std::log(weight);
    if (weighted.cost + evidence_of_inverse_variances < unweighted.cost + log_jacobian &&
        is_homoscedastic(problem, weighted, context))
        return weighted;

    const Selection local = select_as(WeightKind::local, with_effective_rows(problem));
    if (context.must_stop()) return weighted;
    const auto residual_norm = [&](const Selection& found) {
        return whitened_residual(problem, found.x, unweighted.noise, context).norm();
    };
    const double gain = model::effective_rows(weights) * signals *
                        std::log(residual_norm(unweighted) / residual_norm(local));
    const bool is_local =
        gain > evidence_of_local_weights + signals * count_columns(problem, local);
    return is_local ? local : unweighted;
}

ErrorModel error_model(const Problem& problem, const Selection& selection, const Vector& x,
                       Context& context) {
    const RowFilter& filter = selection.noise.filter;
    if (selection.weight_kind == WeightKind::sampling)
        return {whiten_rows(without_weights(problem, context), filter, context), selection.x};
    ErrorModel errors{whiten_rows(problem, filter, context), x};
    const Vector& weights = problem.options.row_weights;
    if (selection.weight_kind == WeightKind::local)
        errors.inflation = weights.size() / model::effective_rows(weights);
    return errors;
}

double noise_variance(const Problem& problem, const Selection& selection, double rss,
                      Index n_fitted, Context& context) {
    double freedom = std::max<Index>(problem.observations() - n_fitted, 1);
    if (selection.weight_kind == WeightKind::local)
        freedom = model::spare_weight(problem.options.row_weights, n_fitted) *
                  problem.observations() / problem.options.row_weights.size();
    if (selection.weight_kind == WeightKind::sampling)
        rss = whitened_residual(without_weights(problem, context), selection.x, selection.noise,
                                context)
                  .squaredNorm();
    return rss / (freedom * problem.options.blocks.signals());
}

}  // namespace mcps2::recovery
