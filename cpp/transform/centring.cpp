#include "transform/centring.hpp"

#include "model/fit.hpp"
#include "model/robust.hpp"
#include "model/row_weights.hpp"
#include "model/significance.hpp"

namespace mcps2 {
namespace {

// An offset is a column's mean over its standard deviation. A local solver keeps ten digits of a
// coefficient below the first. A search judges a coefficient by the norm of its column, and beyond
// the second that norm says little about what the column adds to a constant.
constexpr double offset_that_costs_digits = 1e3, offset_that_misleads_prior = 10;
// A search takes a residual below a fraction of ‖y‖ for rounding. The rounding errors of y stem
// from its size before centring, so this share of its mean stays in it. Thus y stays non-zero too.
constexpr double kept_share_of_mean = 1e-2;

// What a column of ones has become in the rows of this problem.
Vector transformed_ones(const recovery::Problem& problem) {
    const recovery::Options& options = problem.options;
    Vector ones = Vector::Constant(problem.design.rows(), options.reduced ? 0 : 1);
    if (options.reduced)
        ones[0] = 1;
    else if (options.row_weights.size() > 0)
        ones = options.row_weights.cwiseSqrt();
    return ones;
}

// Of several constant columns, the block of least finite `priority` serves.
std::optional<Centring> find_centring(const Design& design, const Penalty& penalty,
                                      const Vector& ones, Vector priority, double least_offset,
                                      Context& context) {
    const Blocks& blocks = penalty.blocks;
    for (Index b = 0; b < priority.size(); ++b)
        if (blocks.width(b) > 1) priority[b] = infinity;
    std::shared_ptr<const CentredDesign> centred =
        centred_design(design, ones, blocks.per_column(priority), least_offset, context);
    if (!centred) return std::nullopt;
    const Index block = blocks.block_of(centred->constant());
    return Centring{std::move(centred), block, penalty.subset({block}),
                    Vector::Zero(blocks.signals())};
}

// Takes a multiple of the constant column out of v, and returns the factor: the median of the
// distinct ratios, which a fill value cannot be however often it stands.
double subtract_median(VectorRef v, const Vector& constant) {
    Vector ratios = v;
    for (Index i = 0; i < v.size(); ++i) ratios[i] = constant[i] != 0 ? v[i] / constant[i] : 0;
    const double factor = model::median(model::distinct_values(std::move(ratios)));
    for (Index i = 0; i < v.size(); ++i) v[i] -= factor * constant[i];
    return factor;
}

// Applies the same shifts to another reduction [A y] of the rows.
void shift_columns(const Centring& centring, Matrix& Ay) {
    if (Ay.size() == 0) return;
    const Index n = centring.design->cols(), c = centring.design->constant();
    for (Index j = 0; j <= n; ++j) {
        const double shift = j < n ? centring.design->shifts()[j] : centring.y_shifts[0];
        for (Index i = 0; i < Ay.rows(); ++i) Ay(i, j) -= shift * Ay(i, c);
    }
}

}  // namespace

Vector Centring::intercepts(const Vector& x) const {
    Vector restored = x;
    restore(restored);
    return Vector::Map(&restored[design->constant() * y_shifts.size()], y_shifts.size());
}

Vector Centring::nearest_feasible(Vector intercepts) const {
    box.project(intercepts);
    return intercepts;
}

bool Centring::restore(VectorRef x) const {
    design->shift_constant(x, -1);
    double* own = &x[design->constant() * y_shifts.size()];
    for (Index t = 0; t < y_shifts.size(); ++t) own[t] += y_shifts[t];
    const Vector feasible = nearest_feasible(Vector::Map(own, y_shifts.size()));
    return std::equal(feasible.data(), feasible.data() + feasible.size(), own);
}

std::optional<CentredPenalty> centre(const Design& design, const Penalty& penalty,
                                     Context& context) {
    if (penalty.slope.minCoeff() > 0) return std::nullopt;
    // An unpenalised column without a box comes first.
    Vector priority = Vector::Constant(penalty.size(), infinity);
    for (Index b = 0; b < penalty.size(); ++b)
        if (penalty.slope[b] == 0 && penalty.curvature[b] == 0)
            priority[b] = penalty.lo[b] > -infinity || penalty.hi[b] < infinity;
    auto centring = find_centring(design, penalty, Vector::Ones(design.rows()), std::move(priority),
                                  offset_that_costs_digits, context);
    if (!centring) return std::nullopt;
    CentredPenalty centred{std::move(*centring), penalty};
    centred.penalty.lo[centred.block] = -infinity;
    centred.penalty.hi[centred.block] = infinity;
    return centred;
}

std::optional<CentredProblem> centre(const recovery::Problem& problem, Context& context,
                                     bool has_outliers) {
    recovery::Options options = problem.options;
    auto centring = find_centring(problem.design, options.box(), transformed_ones(problem),
                                  options.weights, offset_that_misleads_prior, context);
    if (!centring) return std::nullopt;
    const Index b = centring->block, m = problem.design.rows();
    const Index n_forced = std::count(options.weights.begin(), options.weights.end(), 0.0);
    const bool has_room =
        options.forced_columns() < problem.observations() && (!options.k || n_forced < *options.k);
    if (options.weights[b] > 0 && !has_room) return std::nullopt;
    options.weights[b] = options.positive[b] = 0;
    options.d[b] = infinity;

    const CentredDesign& design = *centring->design;
    Vector y = problem.y;
    for (Index t = 0; t < options.blocks.signals(); ++t) {
        auto signal = y.segment(t * m, m);
        const double mean = has_outliers ? subtract_median(signal, design.constant_column())
                                         : design.centre(signal);
        const double kept = kept_share_of_mean * mean;
        for (Index i = 0; i < m; ++i) signal[i] += kept * design.constant_column()[i];
        centring->y_shifts[t] = mean - kept;
    }
    if (options.reduced) {
        shift_columns(*centring, options.reduced->unweighted);
        shift_columns(*centring, options.reduced->doubly_weighted);
    }
    return CentredProblem{*centring, {design, std::move(y), std::move(options), centring->design}};
}

bool offset_hides_signal(const recovery::Problem& problem, const Vector& residual,
                         Context& context) {
    const Design& design = problem.design;
    if (residual.squaredNorm() <= model::Fit::rounding(0) * problem.y.squaredNorm()) return false;
    const Vector& weights = problem.options.row_weights;
    const double rows = weights.size() ? model::effective_rows(weights) : problem.observations();
    const Index signals = problem.options.blocks.signals();
    bool hides_signal = false;
    const auto test = [&](const Vector& variation) {
        for (Index t = 0; t < signals; ++t) {
            const Vector r = Vector::Map(&residual[t * design.rows()], design.rows());
            const double r_squared = std::pow(variation.dot(r) / variation.norm() / r.norm(), 2);
            const double rss_ratio = 1 / (1 - std::min(r_squared, 1.0));
            hides_signal |= model::is_significant(model::log_likelihood_ratio(rows, rss_ratio),
                                                  design.cols() * signals);
        }
    };
    visit_hidden_variation(design, transformed_ones(problem), test, context);
    return hides_signal;
}

}  // namespace mcps2
