#include "recover/intercept.hpp"

#include "linalg/least_squares.hpp"
#include "linalg/linalg.hpp"
#include "model/significance.hpp"
#include "search/fit/bounded_least_squares.hpp"
#include "transform/row_weighting.hpp"
#include "transform/whitening.hpp"

namespace mcps2::recovery {
namespace {

// Objectives that differ by less than this many noise variances tie, and the constant wins.
constexpr double tie_in_variances = 0.01;
// A sum over a null vector is zero if it is below this fraction of its terms.
constexpr double null_vector_rounding = 1e-8;

struct InterceptProfile {
    Indices columns;         // the fitted ones, the constant last
    Vector direction;        // their change per unit of the intercept, G⁻¹g/v
    double variance_factor;  // v
    Vector explained = {};   // per column, the share of its variance that goes with the intercept
};

class Intercept {
   public:
    Intercept(const Problem& problem, const CentredProblem& centred, const Solve& solve,
              Context& context)
        : given_(problem),
          centred_(centred),
          blocks_(problem.options.blocks),
          solve_(solve),
          context_(context) {}

    Recovery run() {
        Recovery best = with_constant();
        if (!given_.options.k || !is_optional()) return best;
        // The best subset may do without the constant, or have an offset stand in for it.
        const auto consider = [&](const Recovery& rival) {
            const double margin = tie_in_variances * best.noise_std * best.noise_std;
            // On one support, only rounding could make the uncentred fit seem better.
            if (rival.objective < best.objective - margin &&
                nonzero_indices(rival.x) != nonzero_indices(best.x))
                best = rival;
        };
        if (const auto rival = without_constant()) consider(*rival);
        consider(uncentred());
        return best;
    }

   private:
    bool is_optional() const { return given_.options.weights[centred_.block] > 0; }

    const Recovery& uncentred() {
        if (!uncentred_) uncentred_ = solve_(given_);
        return *uncentred_;
    }

    // x is in centred coordinates, but the posterior of the constant is the caller's intercept's.
    Recovery solve_centred(Problem problem) const {
        const Index constant = centred_.design->constant();
        problem.options.intercept_column = constant;
        problem.options.intercept_contrast = centred_.design->shifts();
        problem.options.intercept_contrast *= -1;
        problem.options.intercept_contrast[constant] = 1;
        Recovery found = solve_(problem);
        EntryPosterior& entries = found.selection.entries;
        const Vector intercepts = centred_.intercepts(entries.marginals(blocks_).mean);
        std::copy_n(intercepts.data(), intercepts.size(),
                    &entries.mean[constant * intercepts.size()]);
        return found;
    }

    // Mixes into the posterior, with this probability, the one that has these intercepts.
    void condition(EntryPosterior& entries, const InterceptProfile& along, const Vector& intercepts,
                   double probability) const {
        const Index signals = blocks_.signals(), last = length(along.columns) - 1;
        for (Index t = 0; t < signals; ++t) {
            double& own = entries.mean[along.columns[last] * signals + t];
            for (Index i = 0; i < last; ++i) {
                const Index j = along.columns[i] * signals + t;
                const double inclusion = entries.probability[blocks_.block_of(along.columns[i])];
                if (inclusion == 0) continue;
                const double step = (intercepts[t] - own) * along.direction[i] / inclusion;
                entries.mean[j] += probability * step;
                if (along.explained.size() > 0)
                    entries.variance[j] *= 1 - probability * along.explained[i];
                entries.variance[j] += probability * (1 - probability) * step * step;
            }
            if (probability == 1) own = intercepts[t];
        }
        if (is_optional() && intercepts.squaredNorm() == 0)
            entries.probability[centred_.block] = 1 - probability;
    }

    Recovery with_constant() {
        Recovery found = solve_centred(centred_.problem);
        const Vector intercepts = centred_.intercepts(found.x);
        const Vector nearest = centred_.nearest_feasible(intercepts);
        if (is_optional())
            if (auto without = weigh_constant(found, intercepts)) return std::move(*without);
        if (Recovery restored = found; centred_.restore(restored.x)) return restored;

        // The intercept has left its box. If noise can explain that, it is held on the boundary.
        const double variance =
            found.noise_std * found.noise_std *
            variance_factor(error_model(centred_.problem, found.selection, found.x, context_));
        const bool is_rejected =
            model::is_significant(0.5 * Vector(intercepts - nearest).squaredNorm() / variance,
                                  length(found.selection.support) + 1, blocks_.signals());
        if (auto held = is_rejected ? std::nullopt : hold(found, nearest)) return std::move(*held);
        Recovery boxed = uncentred();
        boxed.selection.contradicts_box |= is_rejected && nearest.squaredNorm() > 0;
        boxed.findings.loses_offset =
            !boxed.selection.contradicts_box &&
            offset_hides_signal(given_, residual_of(given_.design, given_.y, boxed.x, context_),
                                context_);
        return boxed;
    }

    // Enters the inclusion probability of an optional constant. Returns the fit without it, if that
    // is the more probable and feasible.
    std::optional<Recovery> weigh_constant(Recovery& found, const Vector& intercepts) {
        const Vector zero = Vector::Zero(blocks_.signals());
        const double rise = intercepts.squaredNorm() / fit_profile(found).variance_factor;
        // The constant does nothing if the RSS does not rise without it. Given k there are no odds
        // to weigh, so rounding must be allowed for here.
        Vector y = given_.y;
        found.selection.noise.filter.apply(y);
        if (rise <= (given_.options.k ? model::Fit::rounding(0) * y.squaredNorm() : 0)) {
            auto held = hold(found, zero);
            if (held) held->selection.inclusion[centred_.block] = 0;
            return held;
        }
        double& inclusion = found.selection.inclusion[centred_.block];
        inclusion = 1 / (1 + std::exp(-log_odds(found)));
        // Given k, the RSS alone decides whether the constant stays.
        const bool is_dropped = inclusion < 0.5 && !given_.options.k;
        if (auto held = is_dropped ? hold(found, zero, 1 - inclusion) : std::nullopt) {
            held->selection.confidence *= 1 - inclusion;
            return held;
        }
        found.selection.confidence *= inclusion;
        condition(found.selection.entries, fit_profile(found), zero, 1 - inclusion);
        return std::nullopt;
    }

    // The best subset with one more block, from which the constant is then taken.
    std::optional<Recovery> without_constant() {
        if (*given_.options.k >= std::min(given_.observations(), given_.options.d.size()))
            return std::nullopt;
        Problem larger = centred_.problem;
        ++*larger.options.k;
        Recovery found = solve_centred(larger);
        const double inclusion = found.selection.inclusion[centred_.block] =
            1 / (1 + std::exp(-log_odds(found)));
        return hold(std::move(found), Vector::Zero(blocks_.signals()), 1 - inclusion);
    }

    // The profile of x in a form of the centred design. Blocks on their bounds stay there.
    InterceptProfile profile(const Design& design, const Vector& x) const {
        const Vector norms = blocks_.norms(x);
        Indices fitted;
        for (Index b = 0; b < norms.size(); ++b)
            if (b != centred_.block && norms[b] > 0 &&
                norms[b] < (1 - block_fit_tolerance) * given_.options.d[b])
                fitted.push_back(b);
        fitted.push_back(centred_.block);
        const Indices columns = blocks_.columns(fitted);
        const Index last = length(columns) - 1;
        const auto held = design.working_set();
        held->update({}, columns, context_);
        Matrix G(last + 1, last + 1);
        held->gram(first_indices(last + 1), G, context_);
        const LeastSquares fit(G, context_);
        Vector g = take(centred_.design->shifts(), columns);
        g *= -1;
        g[last] = 1;

        // A null vector z of G may change the intercept, as where the levels of a factor add up to
        // the constant. The intercept is then not identified, and moves at no cost.
        mirror_upper(G);
        for (Index j = 0; j <= last; ++j) {
            if (!fit.skips(j)) continue;
            Vector z = fit.solve_normal_equations(G.col(j));
            z[j] = -1;
            double terms = 1;
            for (Index i = 0; i <= last; ++i) terms += std::abs(g[i] * z[i]);
            if (std::abs(g.dot(z)) > null_vector_rounding * terms)
                return {columns, z / g.dot(z), infinity};
        }
        const Vector h = fit.solve_normal_equations(g);
        Vector explained = fit.fitted_variances(Matrix::Identity(last + 1, last + 1), context_);
        for (Index j = 0; j <= last; ++j)
            if (explained[j] > 0)
                explained[j] = std::min(h[j] * h[j] / (g.dot(h) * explained[j]), 1 - epsilon);
        return {columns, h / g.dot(h), g.dot(h), explained};
    }

    InterceptProfile fit_profile(const Recovery& found) const {
        return profile(whiten_rows(centred_.problem, found.selection.noise.filter, context_).design,
                       found.x);
    }

    // The variance of the intercept over that of the noise.
    double variance_factor(const ErrorModel& errors) const {
        return errors.inflation * profile(errors.white.design, errors.x).variance_factor;
    }

    // The log Bayes factor of the constant, plus its prior log odds. Its prior is a Gaussian as
    // wide as y, or as the offsets that the intercept has to cancel.
    double log_odds(const Recovery& found) const {
        const ErrorModel errors = error_model(centred_.problem, found.selection, found.x, context_);
        const Index signals = blocks_.signals();
        const Vector& shifts = centred_.design->shifts();
        double squared_offsets = 0;
        for (Index t = 0; t < signals; ++t) {
            double offsets = std::abs(centred_.y_shifts[t]);
            for (Index j = 0; j < shifts.size(); ++j)
                offsets += std::abs(shifts[j] * errors.x[j * signals + t]);
            squared_offsets += offsets * offsets;
        }
        const double ones = centred_.design->constant_column().squaredNorm();
        const double y_squared = errors.white.y.squaredNorm();
        const double prior_variance = (squared_offsets + y_squared / ones) / signals;

        const Vector& weights = centred_.problem.options.weights;
        const Vector norms = blocks_.norms(found.x);
        Index n_optional = 0, size = 0, n_columns = 0;
        for (Index b = 0; b < weights.size(); ++b) {
            n_optional += weights[b] > 0;
            size += weights[b] > 0 && norms[b] > 0;
            if (norms[b] > 0) n_columns += blocks_.width(b);
        }
        const double freedom = signals * std::max<Index>(given_.observations() - n_columns, 1);
        const double rounding =
            model::Fit::rounding(0) * y_squared + epsilon * epsilon * squared_offsets * ones;
        const double rss = std::max(freedom * found.noise_std * found.noise_std, rounding);
        const double variance = rss / freedom * variance_factor(errors);

        const double t_squared = centred_.intercepts(errors.x).squaredNorm() / variance;
        const double log_bayes_factor = 0.5 * freedom * std::log1p(t_squared / freedom) -
                                        0.5 * signals * std::log1p(prior_variance / variance);
        const model::SpikeAndSlab prior({given_.observations(), 0, n_optional + 1, {}, {}});
        return log_bayes_factor - prior.cost_of_size(size + 1, 0, 0) +
               prior.cost_of_size(size, 0, 0) -
               (given_.options.weights[centred_.block] - 1) * prior.cost_per_weight();
    }

    // The fit with these intercepts, in the caller's coordinates. Empty if it leaves the box, or
    // fits worse than x = 0. `probability` is that of these intercepts.
    std::optional<Recovery> hold(Recovery found, const Vector& intercepts,
                                 double probability = 1) const {
        const InterceptProfile along = fit_profile(found);
        const Vector before = centred_.intercepts(found.x);
        const Index signals = blocks_.signals();
        for (Index i = 0; i < length(along.columns); ++i)
            for (Index t = 0; t < signals; ++t)
                found.x[along.columns[i] * signals + t] +=
                    (intercepts[t] - before[t]) * along.direction[i];
        const Problem& centred = centred_.problem;
        Vector feasible = found.x;
        centred.options.box().project(feasible);
        for (const Index j : along.columns)
            for (Index t = 0; t < signals; ++t)
                if (feasible[j * signals + t] != found.x[j * signals + t]) return std::nullopt;

        found.objective =
            0.5 * residual_of(centred.design, centred.y, found.x, context_).squaredNorm();
        if (2 * found.objective > given_.y.squaredNorm() * (1 + std::sqrt(epsilon)))
            return std::nullopt;
        std::copy_n(intercepts.data(), signals, &found.x[along.columns.back() * signals]);
        condition(found.selection.entries, along, intercepts, probability);
        return found;
    }

    const Problem& given_;
    const CentredProblem& centred_;
    const Blocks& blocks_;
    const Solve& solve_;
    Context& context_;
    std::optional<Recovery> uncentred_;
};

}  // namespace

Recovery with_intercept(const Problem& problem, const CentredProblem& centred, const Solve& solve,
                        Context& context) {
    return Intercept(problem, centred, solve, context).run();
}

}  // namespace mcps2::recovery
