#include "reconstruct/methods.hpp"

#include "design/row_view.hpp"
#include "reconstruct/firmness.hpp"
#include "reconstruct/plan.hpp"
#include "reconstruct/units.hpp"
#include "ridge/bounded_ridge.hpp"
#include "ridge/reweighted.hpp"
#include "ridge/sparse_bayes.hpp"
#include "transform/centring.hpp"

namespace mcps2::reconstruction {

namespace {

// A block within this factor of its bound is on it, but for rounding.
constexpr double bound_margin = 1 + 1e-6;

}  // namespace

bool lies_beyond(const model::Marginals& marginals, const recovery::Options& options) {
    for (Index b = 0; b < options.d.size(); ++b) {
        const double error = std::sqrt(options.blocks.of(marginals.variance, b).mean());
        if (options.blocks.of(marginals.mean, b).norm() >
            bound_margin * options.d[b] + vamp::box_contradiction * error)
            return true;
    }
    return false;
}

Methods::Methods(const Design& design, ConstVectorRef y, const recovery::Options& options,
                 Context& context)
    : design_(design),
      y_(y),
      options_(options),
      context_(context),
      box_(options.box()),
      factors_(column_factors(design, y, options.blocks, options.seed, context)),
      lmmse_(design, options.blocks, factors_, options.seed, context),
      problem_(lmmse_, y, box_, options.noise_std) {}

Vector Methods::residual(const Vector& x) const {
    Vector image(y_.size());
    design_.apply_each(x, image, context_);
    return y_ - image;
}

Candidate Methods::from_scaled(const model::Marginals& marginals, double noise_variance) const {
    Candidate candidate;
    candidate.marginals = problem_.restore(marginals);
    candidate.noise_std = problem_.y_norm * std::sqrt(noise_variance);
    candidate.contradicts_noise = problem_.has_too_little_noise;
    return candidate;
}

void Methods::hold_to_box(Candidate& candidate) const {
    candidate.contradicts_box |= lies_beyond(candidate.marginals, options_);
    box_.project(candidate.marginals.mean);
}

// For a fit that has been held to the box: whether a block on its bound is pulled outwards by more
// than the residual's size can explain.
bool Methods::presses_on_bound(const Candidate& candidate) const {
    if (box_.hi.minCoeff() == infinity) return false;
    const Blocks& blocks = options_.blocks;
    const Vector &x = candidate.marginals.mean, left = residual(x);
    const Vector squared_norms = blocks.means(design_.squared_norms());
    Vector pull(x.size());
    design_.correlate_each(left, pull, context_);
    const double noise = std::max(candidate.noise_std, left.norm() / std::sqrt(left.size()));
    for (Index b = 0; b < box_.size(); ++b) {
        const double size = blocks.of(x, b).norm(), chance = noise * std::sqrt(squared_norms[b]);
        if (size * bound_margin >= box_.hi[b] &&
            blocks.of(pull, b).dot(blocks.of(x, b)) > vamp::box_contradiction * chance * size)
            return true;
    }
    return false;
}

void Methods::record_errors(const Folds& folds, Index fold, Vector x, Vector& errors) const {
    box_.project(x);
    const Indices held = folds.held_entries(fold);
    put(take(residual(x), held), held, errors);
}

Vector Methods::cross_validate(const Folds& folds, const Solver& solve) {
    Vector errors = Vector::Zero(y_.size());
    for (Index fold = 0; fold < folds.count() && !context_.expired(); ++fold) {
        const Vector y = take(y_, folds.kept_entries(fold));
        const auto design = selected_rows(design_, folds.kept_rows(fold));
        design->scan(Vector::Zero(design->rows()), context_);
        record_errors(folds, fold,
                      y.norm() > 0 ? solve(*design, y) : Vector::Zero(lmmse_.all_cols()), errors);
    }
    return errors;
}

double Methods::undetermined_share(double noise_to_signal) {
    return lmmse_.divergence(std::max(noise_to_signal, epsilon) * lmmse_.trace() / lmmse_.rows());
}

// What passes for noise may be a host of small entries. So a given level is believed, unless the
// signal has a gap, or the residual contradicts even the fit that keeps to that level.
Messages Methods::by_messages(vamp::Goal goal) {
    const std::optional<double>& given = problem_.noise_variance;
    Messages free = pass_messages(goal, std::nullopt);
    if (!given || context_.expired()) return free;
    free.candidate.contradicts_noise = vamp::exceeds_noise(
        y_.size() * std::pow(free.candidate.noise_std / problem_.y_norm, 2), y_.size(), *given);
    if (has_gap(free.candidate, design_, options_.blocks)) return free;
    Messages held = pass_messages(goal, given);
    return held.candidate.contradicts_noise ? free : held;
}

Messages Methods::pass_messages(vamp::Goal goal, std::optional<double> noise_variance) {
    const vamp::Result outcome = vamp::iterate(problem_, goal, options_.seed, noise_variance);
    n_iter_ += outcome.n_iter;
    Messages messages{from_scaled(outcome.marginals, outcome.noise_variance)};
    messages.is_consistent = outcome.status == Status::converged &&
                             vamp::is_consistent(problem_, outcome, options_.seed);
    messages.is_cut_short = outcome.is_cut_short;
    messages.freedom = outcome.degrees_of_freedom;
    Candidate& candidate = messages.candidate;
    candidate.status = outcome.status;
    candidate.members = outcome.n_significant;
    candidate.is_sparse = outcome.is_sparse();
    // VAMP has one error variance for all entries, but none is known better than if all others
    // were.
    const Vector squared_norms =
        for_each_signal(design_.squared_norms(), options_.blocks.signals());
    model::Marginals& marginals = candidate.marginals;
    for (Index j = 0; j < squared_norms.size(); ++j) {
        const double alone = candidate.noise_std * candidate.noise_std / squared_norms[j];
        const double square = marginals.mean[j] * marginals.mean[j];
        if (square > 0 && !messages.is_consistent)
            marginals.variance[j] = std::max(marginals.variance[j], std::min(alone, square));
    }
    candidate.contradicts_noise |= outcome.contradicts_noise;
    hold_to_box(candidate);
    // Where its assumption fails, VAMP's mean may leave far more of y than its LMMSE step does.
    if (!messages.is_consistent && !candidate.contradicts_box)
        candidate.noise_std = std::max(candidate.noise_std, misfit(marginals.mean));
    candidate.contradicts_box =
        messages.is_consistent && (candidate.contradicts_box || outcome.contradicts_box);
    return messages;
}

Vector Methods::errors_of_messages(const Folds& folds, const Candidate& candidate) {
    return cross_validate(folds, [&](const Design& design, const Vector& y) {
        vamp::Lmmse lmmse(design, options_.blocks, factors_, options_.seed, context_);
        const vamp::ScaledProblem problem(lmmse, y, box_, options_.noise_std);
        const vamp::Result outcome =
            vamp::iterate(problem, vamp::Goal::thorough_posterior, options_.seed,
                          candidate.contradicts_noise ? std::nullopt : problem.noise_variance);
        n_iter_ += outcome.n_iter;
        return problem.restore(outcome.marginals).mean;
    });
}

Candidate Methods::by_supports(const recovery::Support& hint) {
    Candidate candidate{average({design_, y_, options_}, hint)};
    candidate.members = inclusion_of(candidate, options_.blocks).sum();
    candidate.is_sparse = true;
    // A search judges a block by one of its fits, of which dependent columns have many.
    candidate.contradicts_box &= options_.blocks.are_entries();
    hold_to_box(candidate);
    return candidate;
}

Vector Methods::errors_of_supports(const Folds& folds, const recovery::Support& hint) {
    recovery::Options options = options_;
    options.effort = Plan::trial_effort / folds.count();
    return cross_validate(folds, [&](const Design& design, const Vector& y) {
        return average({design, y, options}, hint).marginals.mean;
    });
}

// Columns with a large offset are centred, unless the intercept then leaves its box.
Estimate Methods::average(const recovery::Problem& problem, const recovery::Support& hint) {
    const auto run = [&](const recovery::Problem& plain) {
        const std::int64_t runs_before = context_.runs.used();
        Estimate found{recovery::average(plain, hint, context_)};
        n_iter_ += context_.runs.used() - runs_before;
        return found;
    };
    if (const auto centring = centre(problem, context_)) {
        Estimate found = run(centring->problem);
        if (centring->restore(found.marginals.mean)) {
            // The errors of the other entries are taken as independent.
            const Vector& shifts = centring->design->shifts();
            auto variances = by_signal(found.marginals.variance, options_.blocks.signals());
            for (Index t = 0; t < variances.rows(); ++t)
                for (Index j = 0; j < shifts.size(); ++j)
                    variances(t, centring->design->constant()) +=
                        shifts[j] * shifts[j] * variances(t, j);
            return found;
        }
    }
    return run(problem);
}

// A and y are some of the rows, in the caller's units.
std::vector<Candidate> Methods::sparse_bayes_on(const Matrix& A, const Vector& y) {
    const Indices used = nonzero_indices(factors_);
    Matrix scaled(A.rows(), length(used));
    for (Index j = 0; j < scaled.cols(); ++j) scaled.col(j) = factors_[used[j]] * A.col(used[j]);
    const std::vector<ridge::Fit> fits = ridge::sparse_bayes(
        std::move(scaled), y / problem_.y_norm, lmmse_.blocks(), problem_.noise_variance, context_);
    n_iter_ += fits.back().n_iter;

    std::vector<Candidate> candidates;
    for (const ridge::Fit& fit : fits) {
        Candidate& candidate =
            candidates.emplace_back(from_scaled(fit.marginals, fit.noise_variance));
        candidate.contradicts_noise |= fit.contradicts_noise;
        Vector& x = candidate.marginals.mean;
        const Vector free = x;
        box_.project(x);
        if (x == free) continue;
        const Vector gamma = lmmse_.blocks().per_column(fit.prior_variances);
        Vector lambdas = Vector::Ones(A.cols());
        for (Index j = 0; j < gamma.size(); ++j)
            lambdas[used[j]] = fit.noise_variance / gamma[j] / std::pow(factors_[used[j]], 2);
        x = ridge::bounded_ridge(A, y, lambdas, box_, x, context_);
    }
    return candidates;
}

std::vector<Candidate> Methods::by_sparse_bayes(const Folds& folds) {
    const Matrix A = design_.to_dense(context_);
    std::vector<Candidate> candidates = sparse_bayes_on(A, y_);
    for (Candidate& candidate : candidates) {
        candidate.errors.setZero(y_.size());
        candidate.contradicts_box = presses_on_bound(candidate);
    }
    for (Index fold = 0; fold < folds.count() && !context_.expired(); ++fold) {
        const Indices rows = folds.kept_rows(fold);
        Matrix kept(length(rows), A.cols());
        for (Index j = 0; j < A.cols(); ++j) kept.col(j) = take(A.col(j), rows);
        const auto trials = sparse_bayes_on(kept, take(y_, folds.kept_entries(fold)));
        for (Index k = 0; k < length(trials); ++k)
            record_errors(folds, fold, trials[k].marginals.mean, candidates[k].errors);
    }
    return candidates;
}

// At the time limit the first fold's fit is a candidate too, since the last may have barely begun.
std::vector<Candidate> Methods::by_reweighting(const Folds& folds, const Vector& inclusion) {
    const auto mask_of = [&](Index fold) {
        Vector mask = Vector::Ones(y_.size());
        for (const Index i : folds.held_entries(fold)) mask[i] = 0;
        return mask;
    };
    Vector errors = Vector::Zero(y_.size()), plain_errors = errors, first_trial;
    double log_lambda = 0;
    for (Index fold = 0; fold < folds.count(); ++fold) {
        const ridge::Trial trial = ridge::choose_lambda(problem_, mask_of(fold));
        if (fold == 0) first_trial = trial.x;
        n_iter_ += trial.n_iter;
        log_lambda += std::log(trial.lambda) / folds.count();
        record_errors(folds, fold, problem_.restore(trial.x), errors);
    }
    const ridge::Reweighted fit =
        ridge::reweighted_ridge(problem_, std::exp(log_lambda), options_.seed);
    n_iter_ += fit.n_iter;
    const auto plain = [&](const Vector& mask) {
        return ridge::plain_ridge(problem_, mask, fit.noise_variance);
    };
    for (Index fold = 0; fold < folds.count(); ++fold)
        record_errors(folds, fold, problem_.restore(plain(mask_of(fold))), plain_errors);

    // The other fits borrow the variances, which saves a solve each.
    std::vector<Candidate> candidates;
    const auto add = [&](const Vector& x, const Vector& own_errors) {
        Candidate& candidate = candidates.emplace_back(
            from_scaled({x, fit.variances, Vector::Zero(x.size())}, fit.noise_variance));
        candidate.marginals.inclusion = inclusion;
        candidate.contradicts_noise |= fit.contradicts_noise;
        candidate.contradicts_box = presses_on_bound(candidate);
        candidate.errors = own_errors;
    };
    // These fits find some signal even in pure noise. Where they find little noise, x = 0 is no
    // candidate, since it would predict the rows of a nearly diagonal A as well as they do.
    if (fit.noise_variance * y_.size() > vamp::first_noise_share) {
        Vector all_of_y = Vector::Zero(y_.size());
        put(take(y_, folds.held_entries()), folds.held_entries(), all_of_y);
        add(Vector::Zero(fit.x.size()), all_of_y);
    }
    add(plain(Vector::Ones(y_.size())), plain_errors);
    add(fit.x, errors);
    candidates.back().status = fit.status;
    if (context_.expired()) {
        add(first_trial, errors);
        candidates.back().marginals.variance = problem_.restore(first_trial).cwiseAbs2();
    }
    return candidates;
}

}  // namespace mcps2::reconstruction
