#include "transform/feasible_gls.hpp"

#include <set>

#include "core/limits.hpp"
#include "design/dense.hpp"
#include "model/robust.hpp"
#include "transform/excerpt.hpp"
#include "transform/shared_noise.hpp"
#include "transform/whitening.hpp"
#include "transform/wild_cells.hpp"
#include "windows/windows.hpp"

namespace mcps2::recovery {
namespace {

using model::Noise;
using model::NoiseKind;

// The share of the effort that the search of a step gets.
constexpr double effort_of_gls_step = 0.25;
// The correlation of neighbouring rows that is halfway, in variance, between white noise and a
// random walk.
constexpr double typical_correlation = 0.7;
// A start without the wild rows needs this share of the rows.
constexpr double least_tame_share = 0.25;
// The columns are read for wild cells if that costs at most this many passes.
constexpr double passes_for_wild_cells = 100;
// One start caps the outliers at this many deviations of the noise, for up to that many searches.
constexpr double outlier_cap = 10;
constexpr int most_capped_searches = 4;
// More rows could reverse a smaller difference than this, which is 2 % of the noise's deviation.
constexpr double undecided_cost_per_row = 0.02;
// Filters whose gains agree to 5 % leave the same part of the memory to the columns.
constexpr double same_log_gain = 0.05;

class FeasibleGls {
   public:
    FeasibleGls(const Problem& problem, NoiseKind kind, Context& context)
        : problem_(problem), normalised_(problem), kind_(kind), context_(context) {}

    Selection run() {
        if (kind_ == NoiseKind::outliers)
            tied_ = model::rows_of_mode(problem_.y, problem_.options.row_weights);
        auto [rivals, are_enough] = ends_on_an_excerpt();
        if (!are_enough) {
            try_starts();
            rivals.push_back(best_);
        }
        Selection found = search_in_full(rivals);
        // If no column explains the other values, y is the tied one, and they are its outliers.
        const Support forced = unpinned(normalised_.forced);
        if (2 * length(tied_) > problem_.design.rows() && length(found.support) <= length(forced)) {
            tied_.clear();
            return search_under(estimate_noise(forced), forced, false);
        }
        return found;
    }

   private:
    // One start takes all of y for noise, and another takes as much of it as it can for signal.
    void try_starts() {
        const Support forced = unpinned(normalised_.forced);
        const Index m = problem_.design.rows();
        alternate(estimate_noise(forced), forced);
        if (kind_ == NoiseKind::outliers) start_without_wild_cells();
        if (kind_ == NoiseKind::outliers && affords_identity()) return start_with_identity();
        alternate(Noise::white(m), forced);
        if (kind_ == NoiseKind::outliers) start_with_capped_outliers();
        // Columns that hold earlier values of y can stand in for the memory of the noise, in a
        // larger support. Its residual is white, so neither start above would leave it.
        if (kind_ == NoiseKind::correlated)
            alternate(Noise::first_order(m, typical_correlation), forced);
    }

    // The starts only choose a basin, for which a typical excerpt of a long record is enough.
    // Returns the ends that are nearly best there, one for each noise, and whether it is typical.
    std::pair<std::vector<Selection>, bool> ends_on_an_excerpt() {
        if (kind_ != NoiseKind::correlated) return {};
        const std::optional<Excerpt> excerpt = excerpt_of(problem_, context_);
        if (!excerpt) return {};
        const Index m = problem_.design.rows(), rows = excerpt->problem.design.rows();
        FeasibleGls starts(excerpt->problem, kind_, context_);
        starts.try_starts();
        std::vector<Selection> ends = std::move(starts.ends_), rivals;
        std::stable_sort(ends.begin(), ends.end(),
                         [](const Selection& a, const Selection& b) { return a.cost < b.cost; });
        for (Selection& end : ends) {
            if (!(end.cost <= ends[0].cost + undecided_cost_per_row * rows)) break;
            end.noise.filter.extend_to(m);
            const auto has_same_gain = [&](const Selection& rival) {
                return std::abs(rival.noise.filter.log_determinant() -
                                end.noise.filter.log_determinant()) < same_log_gain * m;
            };
            if (std::none_of(rivals.begin(), rivals.end(), has_same_gain)) rivals.push_back(end);
        }
        const bool are_enough = !rivals.empty() && excerpt->is_typical;
        return {std::move(rivals), are_enough};
    }

    // The estimate starts from the filter or the outliers of `start`, if it has any.
    Noise estimate_noise(const Support& support, const Noise& start = {}) {
        const Options& options = problem_.options;
        const Index m = problem_.design.rows();
        const Indices columns = options.blocks.columns(blocks_of(support));
        require_memory(3.0 * m * length(columns), "the columns that the noise is learned from");
        Matrix B(m, length(columns));
        problem_.design.copy_columns(columns, B, context_);
        // The pinned atoms move to the right side.
        Vector target = problem_.y;
        Index n_fitted = 0;
        for (Index i = 0; i < length(columns); ++i) {
            if (!options.blocks.are_entries() || support[i].side == 0)
                B.col(n_fitted++) = B.col(i);
            else
                target -= support[i].side * options.d[support[i].block] * B.col(i);
        }
        B.conservativeResize(m, n_fitted);
        if (target.norm() == 0) return Noise::white(m);
        return kind_ == NoiseKind::correlated
                   ? model::estimate_autoregression(B, target, start.filter, context_)
                   : model::estimate_outliers(B, target, start.outliers, tied_, context_);
    }

    Selection search_under(Noise noise, const Support& hint, bool is_step) {
        Problem white = whiten_for_search(problem_, noise.filter, context_);
        if (is_step) white.options.effort *= effort_of_gls_step;
        Selection found = search_in_windows(white, hint, context_);
        found.noise = std::move(noise);
        // The Jacobian of the filter. Given k, it counts for the rows that the fit leaves free.
        const model::Hyperparameters& known = normalised_.known;
        const double free_rows = known.rows - known.entries_of(problem_.options.k.value_or(0));
        found.cost += found.noise.cost -
                      free_rows / problem_.design.rows() * found.noise.filter.log_determinant();
        return found;
    }

    void alternate(Noise noise, const Support& hint) {
        Alternation alternation(best_, context_);
        Selection found = search_under(std::move(noise), hint, true);
        Selection& end = ends_.emplace_back(found);
        while (alternation.continues_after(found)) {
            found = search_under(estimate_noise(found.support), found.support, true);
            if (found.cost < end.cost) end = found;
        }
    }

    // The full effort may still change the support, and with it the noise, so it gets two steps.
    Selection search_in_full(const std::vector<Selection>& rivals) {
        const auto step = [&](const Selection& start) {
            return search_under(estimate_noise(start.support, start.noise), start.support, false);
        };
        Selection found;
        bool has_moved = false;
        for (const Selection& rival : rivals) {
            Selection next = step(rival);
            if (&rival != &rivals[0] && !(next.cost < found.cost)) continue;
            has_moved = !have_same_blocks(next.support, rival.support);
            found = std::move(next);
        }
        return has_moved && !context_.must_stop() ? step(found) : found;
    }

    // A search in which wild cells are replaced by medians finds the columns that they would hide.
    // The rows in which y or one of those columns is wild are then left out, and it is repeated.
    void start_without_wild_cells() {
        constexpr int most_searches = 3;
        const Design& given = problem_.design;
        const Index m = given.rows(), n = given.cols();
        const double cost_of_columns = n * std::max<double>(given.fetch_cost(), m);
        const bool reads_columns =
            cost_of_columns <= passes_for_wild_cells * given.pass_cost() || affords_identity();
        Matrix A = reads_columns ? given.to_dense(context_) : Matrix();
        Vector y = problem_.y;
        const Indices wild_in_y = tame_wild_cells(y);
        std::vector<Indices> wild_in(n);
        bool has_wild_columns = false;
        for (Index j = 0; j < A.cols(); ++j)
            has_wild_columns |= !(wild_in[j] = tame_wild_cells(Vector::Map(&A(0, j), m))).empty();
        const Indices& known = best_.noise.outliers;
        if (!has_wild_columns &&
            std::includes(known.begin(), known.end(), wild_in_y.begin(), wild_in_y.end()))
            return;
        std::unique_ptr<Design> tamed;
        if (has_wild_columns) {
            tamed = dense_design(A.data(), m, n, Order::column_major, m);
            tamed->scan(y, context_);
        }
        Problem tame{tamed ? *tamed : given, y, problem_.options};
        tame.options.effort *= effort_of_gls_step;

        Support support;
        Indices suspects = wild_in_y;
        for (int count = 0; count < most_searches; ++count) {
            const Index n_left = m - length(suspects);
            RowFilter filter{Vector::Ones(m)};
            for (const Index i : suspects) filter.weights[i] = 0;
            Problem rest = whiten_rows(tame, filter, context_);
            rest.options.rows = std::min(rest.options.rows.value_or(m), n_left);
            if (n_left < least_tame_share * m || n_left <= rest.options.forced_columns() ||
                rest.y.norm() == 0)
                return;
            support = search(rest, support, context_).support;
            std::set<Index> rows(wild_in_y.begin(), wild_in_y.end());
            for (const Index j : rest.options.blocks.columns(blocks_of(support)))
                rows.insert(wild_in[j].begin(), wild_in[j].end());
            if (std::equal(rows.begin(), rows.end(), suspects.begin(), suspects.end())) break;
            suspects.assign(rows.begin(), rows.end());
        }
        alternate(estimate_noise(support, {{}, 0, suspects}), support);
    }

    // A column that touches few rows passes for that many outliers, and cannot be seen once they
    // are weighted down to the noise. A cap well above it shows the column and holds gross errors
    // down. This is iteratively reweighted least squares with a wide threshold.
    void start_with_capped_outliers() {
        Support support = best_.support;
        for (int count = 0; count < most_capped_searches && !context_.must_stop(); ++count) {
            Noise noise = estimate_noise(support);
            if (noise.outliers.empty()) break;
            // A fill value is no sign of a column.
            Vector& weights = noise.filter.weights;
            const Vector of_tied = take(weights, tied_);
            for (double& weight : weights) weight = std::min(outlier_cap * weight, 1.0);
            put(of_tied, tied_, weights);
            Support next = search_under(std::move(noise), support, true).support;
            if (length(next) < length(support) || have_same_blocks(next, support)) break;
            support = std::move(next);
        }
        if (!have_same_blocks(support, best_.support)) alternate(estimate_noise(support), support);
    }

    bool affords_identity() const {
        const Index m = problem_.design.rows(), n = problem_.design.cols() + m;
        const Plan plan({m, n, static_cast<double>(m) * n, problem_.design.fetch_cost()},
                        effort_of_gls_step * problem_.options.effort);
        return plan.restarts.most >= plan.restarts.batch;
    }

    // Outliers are a sparse signal too, so a search over [A, I] finds both at once (Wright and Ma,
    // 2010).
    void start_with_identity() {
        const Index m = problem_.design.rows(), n = problem_.design.cols();
        Matrix both = Matrix::Zero(m, n + m);
        problem_.design.copy_columns(first_indices(n), both.leftCols(n), context_);
        for (Index i = 0; i < m; ++i) both(i, n + i) = 1;
        const auto design = dense_design(both.data(), m, n + m, Order::column_major, m);
        design->scan(problem_.y, context_);

        Options options = problem_.options;
        options.effort *= effort_of_gls_step;
        options.k.reset();
        options.rows.reset();
        options.rank.reset();
        options.intercept_contrast.resize(0);
        options.blocks = options.blocks.extended(m);
        const Index count = options.d.size();
        const auto extend = [&](Vector& values, double of_a_row) {
            values.conservativeResize(count + m);
            std::fill_n(&values[count], m, of_a_row);
        };
        extend(options.d, infinity);
        extend(options.weights, 1);
        extend(options.positive, 0);

        Support support;
        Indices suspects;
        for (const Atom& atom : search({*design, problem_.y, options}, {}, context_).support) {
            if (atom.block < count)
                support.push_back(atom);
            else
                suspects.push_back(atom.block - count);
        }
        alternate(estimate_noise(support, {{}, 0, suspects}), support);
    }

    const Problem& problem_;
    const NormalisedProblem normalised_;
    const NoiseKind kind_;
    Context& context_;
    Indices tied_;                 // under outliers, the rows of y's commonest value
    Selection best_;               // of all steps
    std::vector<Selection> ends_;  // the best step of each start
};

}  // namespace

Selection search_with_noise(const Problem& problem, NoiseKind kind, Context& context) {
    return kind == NoiseKind::white ? search_with_shared_noise(problem, context)
                                    : FeasibleGls(problem, kind, context).run();
}

}  // namespace mcps2::recovery
