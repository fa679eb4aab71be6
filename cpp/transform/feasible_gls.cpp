#include "transform/feasible_gls.hpp"

#include "core/limits.hpp"
#include "design/dense.hpp"
#include "model/robust.hpp"
#include "transform/signals.hpp"
#include "transform/whitening.hpp"
#include "transform/wild_rows.hpp"

namespace mcps2::recovery {
namespace {

using model::Noise;
using model::NoiseKind;

// A start gets this many steps, while each lowers the cost by that much.
constexpr int most_gls_steps = 8;
constexpr double least_gls_gain = 1;
// The share of the effort that the search of a step gets.
constexpr double effort_of_gls_step = 0.25;
// The correlation of neighbouring rows that is halfway, in variance, between white noise and a
// random walk.
constexpr double typical_correlation = 0.7;
// A covariance is estimated from a support that leaves at least this share of the rows. A larger
// one may owe its size to the noise that the signals share.
constexpr double least_spare_share = 0.25;
// The columns are read for wild cells if that costs at most this many passes.
constexpr double passes_for_wild_cells = 100;
// A covariance between more signals than this share of the rows has so many parameters that it can
// hide a true block, or make a false one look certain.
constexpr double most_signals_per_row = 1.0 / 3;

class FeasibleGls {
   public:
    // With NoiseKind::white, the noise to estimate is a covariance between the signals.
    FeasibleGls(const Problem& problem, NoiseKind kind, Context& context)
        : problem_(problem), normalised_(problem), kind_(kind), context_(context) {}

    // One start takes all of y for noise, and another takes as much of it as it can for signal.
    Selection along_rows() {
        const Support forced = unpinned(normalised_.forced);
        const Index m = problem_.design.rows();
        if (kind_ == NoiseKind::outliers)
            tied_ = model::rows_of_mode(problem_.y, problem_.options.row_weights);
        alternate(estimate_noise(forced), forced);
        if (kind_ == NoiseKind::outliers) start_without_wild_rows();
        if (kind_ == NoiseKind::outliers && affords_identity())
            start_with_identity();
        else
            alternate(Noise::white(m), forced);
        // Columns that hold earlier values of y can stand in for the memory of the noise, in a
        // larger support. Its residual is white, so neither start above would leave it.
        if (kind_ == NoiseKind::correlated)
            alternate(Noise::first_order(m, typical_correlation), forced);
        Selection found = *search_in_full();
        // If no column explains the other values, y is the tied one, and they are its outliers.
        if (2 * length(tied_) > m && length(found.support) <= length(forced)) {
            tied_.clear();
            return search_under(*estimate_noise(forced), forced, false);
        }
        return found;
    }

    // False blocks take up the noise that the signals share, and so hide it. Each start therefore
    // estimates it from half as many of the blocks that were found under white noise.
    Selection across_signals(Selection white) {
        for (Support support = regressors(white);; support.resize(support.size() / 2)) {
            alternate(estimate_noise(support), support);
            if (support.size() <= 1) break;
        }
        if (best_.cost < white.cost) {
            if (auto found = on_principal_signals()) {
                found->contradicts_noise = white.contradicts_noise;
                return std::move(*found);
            }
            std::optional<Selection> found = search_in_full();
            if (!found || !(found->cost < white.cost)) return white;
            found->contradicts_noise = white.contradicts_noise;
            return std::move(*found);
        }
        if (!have_same_blocks(best_.support, white.support))
            white.confidence /= 1 + std::exp(white.cost - best_.cost);
        return white;
    }

   private:
    bool is_covariance() const { return kind_ == NoiseKind::white; }

    // Correlated signals, such as low-passed snapshots, are fewer than they seem. If they are too
    // many for a covariance, their leading principal components choose the support.
    std::optional<Selection> on_principal_signals() {
        const Blocks& blocks = problem_.options.blocks;
        const Index spare = problem_.observations() - problem_.options.forced_columns();
        const Index count = std::max<Index>(most_signals_per_row * spare / blocks.parts(), 1);
        if (count >= blocks.signals()) return std::nullopt;
        const Vector residuals = pool_->residual_without(regressors(best_), context_);
        Selection found = search_with_noise(principal_signals(problem_, residuals, count, context_),
                                            NoiseKind::white, context_);
        found.x = fit_all_signals(problem_, blocks_of(found.support), context_);
        found.noise = Noise::white(problem_.design.rows());
        found.cost = best_.cost;
        return found;
    }

    // The atoms whose residual the noise is estimated from. For a covariance these are the optional
    // blocks, the strongest first, as far as they leave enough rows.
    Support regressors(const Selection& found) const {
        if (!is_covariance()) return found.support;
        const Blocks& blocks = normalised_.blocks;
        const double m = problem_.design.rows();
        double spare = m - length(blocks.columns(normalised_.forced));
        Support ranked;
        for (const Index b : by_effect(problem_.design, blocks, found.x))
            if (problem_.options.weights[b] > 0 &&
                (spare -= blocks.width(b)) >= least_spare_share * m)
                ranked.push_back({b});
        return ranked;
    }

    // Empty if the residuals show no covariance. `suspects` are rows that may be outliers.
    std::optional<Noise> estimate_noise(const Support& support, const Indices& suspects = {}) {
        const Options& options = problem_.options;
        const Index m = problem_.design.rows();
        const Indices columns = options.blocks.columns(blocks_of(support));
        if (is_covariance()) {
            if (context_.expired()) return std::nullopt;
            if (!pool_) pool_.emplace(normalised_);
            const Index n_forced = length(options.blocks.columns(normalised_.forced));
            return estimate_covariance(pool_->residual_without(support, context_), options.blocks,
                                       m - n_forced - length(columns), context_);
        }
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
                   ? model::estimate_autoregression(B, target, context_)
                   : model::estimate_outliers(B, target, suspects, tied_, context_);
    }

    // A covariance needs only swaps in a step, since it starts from a whole search.
    Selection search_under(Noise noise, const Support& hint, bool is_step) {
        Problem white = is_covariance() ? whiten_signals(problem_, noise.root, context_)
                                        : whiten_rows(problem_, noise.filter, context_);
        if (is_step && !is_covariance()) white.options.effort *= effort_of_gls_step;
        const auto method = is_step && is_covariance() ? refine : search;
        Selection found{method(white, hint, context_), std::move(noise)};
        if (is_covariance())
            unwhiten_signals(found, normalised_.blocks, found.noise.root, context_);
        // The Jacobian of the filter. Given k, it counts for the rows that the fit leaves free.
        const model::Hyperparameters& known = normalised_.known;
        const double free_rows = known.rows - known.entries_of(problem_.options.k.value_or(0));
        found.cost += found.noise.cost -
                      free_rows / problem_.design.rows() * found.noise.filter.log_determinant();
        return found;
    }

    void alternate(std::optional<Noise> noise, Support hint) {
        Selection last;
        for (int step = 0; noise && step < most_gls_steps; ++step) {
            Selection found = search_under(std::move(*noise), hint, true);
            if (!(best_.cost <= found.cost)) best_ = found;
            if (!(found.cost < last.cost - least_gls_gain) || context_.must_stop() ||
                (step > 0 && have_same_blocks(found.support, last.support)))
                return;
            hint = regressors(found);
            noise = estimate_noise(hint);
            last = std::move(found);
        }
    }

    // The full effort may still change the support, and with it the noise, so it gets two steps.
    std::optional<Selection> search_in_full() {
        std::optional<Selection> found;
        for (int step = 0; step < 2; ++step) {
            const Selection& start = found ? *found : best_;
            const Support hint = regressors(start), before = start.support;
            std::optional<Noise> noise = estimate_noise(hint, start.noise.outliers);
            if (!noise) break;
            found = search_under(std::move(*noise), hint, false);
            if (have_same_blocks(found->support, before) || context_.must_stop()) break;
        }
        return found;
    }

    // A search on the other rows finds the columns that a wild cell or a fill value would hide.
    void start_without_wild_rows() {
        const Design& design = problem_.design;
        const Index m = design.rows();
        const double cost_of_columns = design.cols() * std::max<double>(design.fetch_cost(), m);
        const bool reads_columns =
            cost_of_columns <= passes_for_wild_cells * design.pass_cost() || affords_identity();
        const Indices wild = wild_rows(design, problem_.y, reads_columns, context_);
        const Index n_tame = m - length(wild);
        if (wild.empty() ||
            n_tame < std::max<double>(least_spare_share * m, problem_.options.forced_columns() + 1))
            return;
        RowFilter filter{Vector::Ones(m)};
        for (const Index i : wild) filter.weights[i] = 0;
        Problem tame = whiten_rows(problem_, filter, context_);
        if (tame.y.norm() == 0) return;
        tame.options.rows = std::min(tame.options.rows.value_or(m), n_tame);
        tame.options.effort *= effort_of_gls_step;
        const Support support = search(tame, {}, context_).support;
        alternate(estimate_noise(support, wild), support);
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
        alternate(estimate_noise(support, suspects), support);
    }

    const Problem& problem_;
    const NormalisedProblem normalised_;
    const NoiseKind kind_;
    Context& context_;
    std::optional<Pool> pool_;  // keeps the columns that a covariance is estimated from
    Indices tied_;              // under outliers, the rows of y's commonest value
    Selection best_;            // of all steps
};

}  // namespace

Selection search_with_noise(const Problem& problem, NoiseKind kind, Context& context) {
    if (kind != NoiseKind::white) return FeasibleGls(problem, kind, context).along_rows();
    Selection white{search(problem, {}, context), Noise::white(problem.design.rows())};
    // Given k, the RSS of all the signals decides.
    if (problem.options.blocks.signals() == 1 || problem.options.k || context.runs.has_refused())
        return white;
    return FeasibleGls(problem, kind, context).across_signals(std::move(white));
}

}  // namespace mcps2::recovery
