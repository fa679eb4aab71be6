#include "local/path/path_follower.hpp"

#include <algorithm>
#include <tuple>

#include "local/descent/coordinate_descent.hpp"
#include "local/gram/gram_descent.hpp"
#include "local/rules/cost_model.hpp"

namespace mcps2 {
namespace {

// A batch ends at this fraction of the present λ, because predictions are useless further ahead.
constexpr double least_batch_lam_ratio = 0.3;
// The strong rule raises its predictions by this much of the fraction by which λ falls.
constexpr double strong_rule_margin = 0.5;
// A column may enter as a spare from the first predicted KKT ratio on, and a zero stays in the
// working set from the second on.
constexpr double spare_kkt_ratio = 0.5, staying_kkt_ratio = 0.8;

constexpr Index no_violation = std::numeric_limits<Index>::max();

// The correlation of a zero over its threshold, in a direction that the box allows. The KKT
// conditions hold up to 1.
double kkt_ratio(const EntryPenalty& term, double g) {
    const double feasible_g = std::max(term.hi > 0 ? g : 0, term.lo < 0 ? -g : 0);
    return feasible_g > 0 ? feasible_g / term.slope : 0;
}

}  // namespace

PathFollower::PathFollower(const Design& design, const Penalty& unit, ConstVectorRef y,
                           const Vector& Aty, const LocalSettings& settings, Context& context)
    : design_(design),
      unit_(unit),
      y_(y),
      Aty_(Aty),
      settings_(settings),
      context_(context),
      columns_(design.working_set()),
      screening_(design),
      is_working_(design.cols(), false),
      kkt_ratios_(Vector::Zero(design.cols())),
      first_violation_(design.cols(), no_violation) {}

PathFollower::Batch PathFollower::first_point(double lam, const Solution& solution) {
    const Indices support = nonzero_indices(solution.x);
    columns_->update({}, support, context_);
    for (const Index j : support) is_working_[j] = true;
    x_ = take(solution.x, support);
    Batch point{Vector::Constant(1, lam), x_, y_, Aty_.transpose(), {}};
    if (!support.empty() && solution.status == Status::converged) {
        columns_->residuals(y_, x_, point.R, context_);
        design_.correlate_many(point.R, point.G, context_);
    }
    return point;
}

// Solves for each λ on the working set, starting from x_.
PathFollower::Batch PathFollower::solve(const Vector& lams) {
    const Columns& columns = *columns_;
    const Penalty unit = unit_.subset(columns.indices());
    const Vector Aty = take(Aty_, columns.indices());
    const double y_norm = y_.norm();
    std::optional<GramDescent> descent;
    if (!prefers_iterations((x_.array() != 0).count(), x_.size(), columns.column_cost())) {
        gram_.update(columns, context_);
        descent.emplace(unit, gram_.matrix().diagonal(), design_.rows(),
                        [&](Index j) { return gram_.matrix().col(j).data(); });
    }

    Batch batch{lams,
                Matrix(x_.size(), lams.size()),
                Matrix(y_.size(), lams.size()),
                {},
                std::vector<Solution>(lams.size())};
    for (Index i = 0; i < lams.size(); ++i) {
        const double lam = lams[i];
        Budget budget(settings_.max_iter, context_);
        const bool converged =
            (descent &&
             descent->finish({Aty.data(), y_norm}, {lam, lam, settings_.tol}, x_, budget)) ||
            CoordinateDescent(columns, unit.scaled(lam), y_, settings_.tol, x_, budget).finish();
        batch.X.col(i) = x_;
        batch.outcomes[i] = {{},
                             lam * unit.value(x_),
                             converged ? Status::converged : budget.status(),
                             budget.used()};
    }
    columns.residuals(y_, batch.X, batch.R, context_);
    for (Index i = 0; i < lams.size(); ++i)
        batch.outcomes[i].objective += 0.5 * batch.R.col(i).squaredNorm();
    return batch;
}

// Whether earlier passes prove that every column outside the working set stays below its threshold,
// by `margin` times its norm.
bool PathFollower::is_screened(const Batch& batch, double margin) {
    Vector upper = (unit_.hi.array() > 0).select(unit_.slope, infinity);
    Vector lower = (unit_.lo.array() < 0).select(-unit_.slope, -infinity);
    for (const Index j : columns_->indices()) upper[j] = infinity, lower[j] = -infinity;
    // The last residual is the furthest from the earlier ones, and the likeliest to fail.
    for (Index i = batch.lams.size() - 1; i >= 0; --i)
        if (!screening_.proves_within(batch.R.col(i), batch.lams[i], lower, upper, margin))
            return false;
    return true;
}

// Returns the number of leading points at which all columns outside the working set are stationary,
// and records the violators. A concave column that ties with its threshold counts as one, because
// the test for a saddle needs it.
Index PathFollower::check_kkt(Batch& batch) {
    const Index count = batch.lams.size();
    n_violators_ = 0;
    const auto converged = [](const Solution& outcome) {
        return outcome.status == Status::converged;
    };
    const bool any_converged = std::any_of(batch.outcomes.begin(), batch.outcomes.end(), converged);
    if (x_.size() == design_.cols() || (!any_converged && context_.expired())) return count;
    std::vector<Tolerance> tolerances(count, {settings_.tol, y_.norm()});
    double margin = 0;
    for (Index i = 0; i < count; ++i) {
        tolerances[i].track(*columns_, batch.X.col(i));
        margin = std::max(margin, tolerances[i].allowed(0, 1));
    }
    if (is_screened(batch, margin)) return count;
    batch.G.resize(count, design_.cols());
    design_.correlate_many(batch.R, batch.G, context_);
    const Index n_recorded = std::min(SafeScreening::passes_kept, count);
    for (Index k = 1; k <= n_recorded; ++k) {
        const Index i = k * count / n_recorded - 1;
        screening_.record(batch.R.col(i), batch.G.row(i));
    }

    Index n_valid = count;
    for (Index j = 0; j < design_.cols(); ++j) {
        kkt_ratios_[j] = 0;
        first_violation_[j] = no_violation;
        if (is_working_[j]) continue;
        const double norm = std::sqrt(design_.squared_norms()[j]);
        const auto g = batch.G.col(j);
        if ((g.cwiseAbs() - unit_.slope[j] * batch.lams).maxCoeff() < -margin * norm) continue;
        for (Index i = 0; i < count; ++i) {
            const EntryPenalty term = unit_[j].scaled(batch.lams[i], batch.lams[i]);
            const double violation = term.violation(0, g[i]),
                         allowed = tolerances[i].allowed(term.slope, norm);
            if (violation <= allowed && (violation < -allowed || term.curvature == 0)) continue;
            n_violators_ += first_violation_[j] == no_violation;
            first_violation_[j] = std::min(first_violation_[j], i);
            kkt_ratios_[j] = std::max({kkt_ratios_[j], 1.0, kkt_ratio(term, g[i])});
            if (converged(batch.outcomes[i])) n_valid = std::min(n_valid, i);
        }
    }
    return n_valid;
}

// Predicts each column's KKT ratio down to that λ: the larger of its present one, and that of its
// correlation extrapolated along the secant through the middle and the last point of the batch.
void PathFollower::apply_strong_rule(const Batch& batch, double lam) {
    const Index last = batch.lams.size() - 1, middle = last / 2;
    const double from = batch.lams[last], behind = batch.lams[middle] - from;
    const double ahead = std::max(from - lam, 0.0), secant_weight = behind > 0 ? ahead / behind : 0;
    const double inflation = 1 + strong_rule_margin * ahead / from;
    const double now = inflation / from, then = inflation / std::min(lam, from);
    for (Index j = 0; j < design_.cols(); ++j) {
        const double g = batch.G(last, j), expected = g + secant_weight * (g - batch.G(middle, j));
        kkt_ratios_[j] = std::max(
            {kkt_ratios_[j], kkt_ratio(unit_[j], now * g), kkt_ratio(unit_[j], then * expected)});
    }
}

// The earliest violators come first, and then the columns with the largest predicted KKT ratios.
// The support may about double.
Indices PathFollower::choose_entrants() {
    Indices entrants;
    Index n_needed = 0;
    for (Index j = 0; j < design_.cols(); ++j) {
        if (is_working_[j] || kkt_ratios_[j] < spare_kkt_ratio) continue;
        entrants.push_back(j);
        n_needed += kkt_ratios_[j] >= 1;
    }
    const Index room = std::max(least_entrants(design_), (x_.array() != 0).count());
    const Index n_spare = spare_path_columns(design_, x_.size(), columns_->column_cost());
    const Index count = std::min(std::max(std::min(n_needed, room), n_spare), length(entrants));
    std::nth_element(entrants.begin(), entrants.begin() + count, entrants.end(),
                     [&](Index a, Index b) {
                         return std::tuple{first_violation_[b], kkt_ratios_[a], b} >
                                std::tuple{first_violation_[a], kkt_ratios_[b], a};
                     });
    entrants.resize(count);
    std::sort(entrants.begin(), entrants.end());
    return entrants;
}

void PathFollower::change_columns(const Indices& added, bool may_drop) {
    const Indices& indices = columns_->indices();
    Indices kept;
    for (Index i = 0; i < length(indices); ++i) {
        is_working_[indices[i]] = false;
        if (!may_drop || x_[i] != 0 || kkt_ratios_[indices[i]] >= staying_kkt_ratio)
            kept.push_back(i);
    }
    columns_->update(kept, added, context_);
    for (const Index j : indices) is_working_[j] = true;
    x_ = take(x_, kept);
    x_.conservativeResizeLike(Vector::Zero(length(indices)));
}

Index PathFollower::follow(const Vector& lams, const Solution& first, const Sink& sink) {
    Batch batch = first_point(lams[0], first);
    Index next = 1;
    double n_failures = 0;  // of KKT checks
    // A batch without one good point gains a violator and drops nothing, so this ends.
    for (bool has_advanced = true; next < lams.size();) {
        Index count = 1;
        const Index most = std::min(
            points_per_check(design_, (x_.array() != 0).count(), x_.size(), n_failures / next),
            lams.size() - next);
        while (count < most && lams[next + count] >= least_batch_lam_ratio * lams[next - 1])
            ++count;
        if (batch.G.size() > 0) {
            apply_strong_rule(batch, lams[next + count - 1]);
            const Indices added = choose_entrants();
            if (prefers_matrix_free(design_, {}, length(added), x_.size() + length(added))) break;
            change_columns(added, has_advanced);
            if (!has_advanced && length(added) < n_violators_) count = 1;
        }
        batch = solve(lams.segment(next, count));
        const Index n_valid = check_kkt(batch);
        for (Index i = 0; i < n_valid; ++i)
            sink(next++, columns_->indices(), batch.X.col(i), batch.outcomes[i]);
        x_ = batch.X.col(std::min(n_valid, count - 1));
        has_advanced = n_valid > 0;
        n_failures += n_valid < count;
    }
    return next;
}

}  // namespace mcps2
