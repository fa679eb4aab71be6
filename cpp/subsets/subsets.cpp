#include "subsets/subsets.hpp"

#include "core/limits.hpp"
#include "design/dense.hpp"
#include "subsets/size_search.hpp"
#include "transform/centring.hpp"

namespace mcps2::recovery {
namespace {

// A centred fit is another fit, not the same one rounded, if it lowers the rss by this fraction.
constexpr double centring_gain = 1e-9;

// Fills in the sizes that cannot hold all the forced columns, by a search among those alone.
void choose_among_forced(const NormalisedProblem& problem, const Vector& y, Subsets& result,
                         Context& context) {
    const Index m = y.size(), count = length(problem.forced);
    require_memory(static_cast<double>(m) * count, "a copy of the columns of weight 0");
    Matrix columns(m, count);
    problem.design.copy_columns(problem.forced, columns, context);
    const auto design = dense_design(columns.data(), m, count, Order::column_major, m);
    design->scan(y, context);
    Options options{take(problem.options.d, problem.forced), Vector::Ones(count),
                    take(problem.options.positive, problem.forced), count - 1, std::nullopt};
    options.reduced = problem.options.reduced;
    const Subsets among = subsets({*design, y, options}, context);
    for (Index size = 0; size < count; ++size) {
        result.rss[size] = among.rss[size];
        put(among.coefs.col(size), problem.forced, result.coefs.col(size));
    }
}

Subsets search_subsets(const Problem& given, Context& context) {
    const Design& design = given.design;
    const Vector& y = given.y;
    const Options& options = given.options;
    const Index k = *options.k;
    require_memory((k + 1.0) * design.cols(), "the coefficients of all sizes up to k");
    Subsets result{Matrix::Zero(design.cols(), k + 1), Vector::Constant(k + 1, y.squaredNorm())};
    if (y.norm() == 0) return result;

    const NormalisedProblem problem(given);
    Records records(problem, context);
    search_all_sizes(problem, records, context);
    const Index n_forced = problem.known.n_forced;
    if (n_forced > 1) choose_among_forced(problem, y, result, context);

    for (Index size = std::max<Index>(n_forced, 1); size <= k; ++size) {
        const Record& record = records[std::min(size - n_forced, records.largest_size())];
        result.rss[size] = record.rss * result.rss[0];
        for (Index i = 0; i < record.x.size(); ++i) {
            const double d = options.d[record.columns[i]];
            const bool is_on_bound = std::abs(record.x[i]) >= d / problem.y_norm;
            result.coefs(record.columns[i], size) =
                is_on_bound ? std::copysign(d, record.x[i])
                            : std::clamp(record.x[i] * problem.y_norm, -d, d);
        }
    }
    return result;
}

// Searches again in centred coordinates, and takes the fits that are better or the same. False if
// the constant's weight or box forbids a better one.
bool improve_by_centring(const Problem& problem, const CentredProblem& centring, Subsets& result,
                         Context& context) {
    if (problem.options.weights[centring.block] > 1) return false;
    const Subsets centred = search_subsets(centring.problem, context);
    const double rounding = model::Fit::rounding(0) * result.rss[0];
    bool has_taken_all = true;
    for (Index size = 1; size < result.rss.size(); ++size) {
        Vector x = centred.coefs.col(size);
        const bool is_in_box = centring.restore(x);
        const Indices support = nonzero_indices(x);
        const bool is_better =
            length(support) <= size &&
            centred.rss[size] < (1 - centring_gain) * result.rss[size] - rounding;
        has_taken_all &= is_in_box || !is_better;
        // On the same columns the centred fit is the more accurate, even if its rss is higher.
        if (!is_in_box || !(is_better || support == nonzero_indices(result.coefs.col(size))))
            continue;
        result.coefs.col(size) = x;
        result.rss[size] = centred.rss[size];
    }
    return has_taken_all;
}

}  // namespace

Subsets subsets(const Problem& problem, Context& context) {
    Subsets result = search_subsets(problem, context);
    const Index k = *problem.options.k;
    if (k == 0 || problem.y.norm() == 0) return result;
    const auto centring = centre(problem, context);
    const bool is_centred = centring && improve_by_centring(problem, *centring, result, context);

    // Weights, or rounding, may prefer a subset that fits worse than a smaller one.
    for (Index size = 1; size <= k; ++size) {
        if (result.rss[size] <= result.rss[size - 1]) continue;
        result.coefs.col(size) = result.coefs.col(size - 1);
        result.rss[size] = result.rss[size - 1];
    }
    // The largest subset may cancel an offset that has hidden its column from the smaller ones.
    for (const Index size : {Index{0}, k})
        if (!is_centred && !result.loses_offset)
            result.loses_offset = offset_hides_signal(
                problem, residual_of(problem.design, problem.y, result.coefs.col(size), context),
                context);
    return result;
}

}  // namespace mcps2::recovery
