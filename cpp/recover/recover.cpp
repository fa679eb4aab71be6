#include "recover/recover.hpp"

#include <stdexcept>

#include "local/descent.hpp"
#include "recover/search.hpp"

namespace mcps2::recovery {
namespace {

// Exchanges cost the cube of the support's size, so only a given k can take it beyond this.
constexpr Index largest_support = 2000;

Task make_task(const Design& design, ConstVectorRef y, const Settings& settings) {
    const double y_norm = y.norm();
    Task task{design,
              y / y_norm,
              settings.d / y_norm,
              settings.weights,
              settings.positive,
              settings.k,
              {},
              0,
              0,
              0};
    for (Index j = 0; j < design.cols(); ++j) {
        if (design.squared_norms()[j] == 0) continue;
        if (settings.weights[j] == 0)
            task.forced.push_back(j);
        else
            ++task.n_optional;
    }
    const Index m = design.rows(), n_forced = length(task.forced), n = n_forced + task.n_optional;
    if (n_forced > settings.k.value_or(m))
        throw std::invalid_argument("weights is 0 for " + std::to_string(n_forced) +
                                    " columns, which are always included, but " +
                                    (settings.k ? "k is smaller" : "A has fewer rows"));
    // Two spare rows, because centred data have one fewer than they seem to.
    const Index spare = m - n_forced > 3 ? 2 : 1;
    task.largest_size = std::max(n_forced, std::min({n, m - spare, n_forced + largest_support}));
    task.proposal_size = std::min(task.largest_size, n <= m ? n : n_forced + (m + 1) / 2);
    if (settings.k) {
        // The way to the best subset often leads through larger ones.
        task.k = std::min(*settings.k, n);
        const Index room = std::min({*task.k + *task.k / 4 + 2, n, m});
        task.largest_size = task.proposal_size = std::max(task.proposal_size, room);
    }
    return task;
}

// ADMM on all columns is the more thorough proposer, and working sets are the cheaper one. A
// problem of middling size tries them first.
void run_stages(Search& search, const Task& task, const Criterion& criterion, std::uint64_t seed,
                const Vector& Aty, Context& context) {
    constexpr std::int64_t unlimited = std::numeric_limits<std::int64_t>::max(), quick_try = 3;
    const double entries = static_cast<double>(task.design.rows()) * task.design.cols();
    const bool is_narrow = task.design.cols() <= 200;
    const bool is_dense = task.design.pass_cost() >= entries;
    const bool affords_admm = entries <= (is_narrow && is_dense ? 1e7 : 1e6);
    if (!affords_admm || (!is_narrow && entries > 2e4)) {
        const auto proposer = working_set_proposer(task, criterion, seed, Aty);
        search.consult(*proposer, affords_admm ? quick_try : unlimited, context);
        if (!affords_admm || search.is_clear() || search.was_cut_short() || context.expired())
            return;
    }
    search.consult(*admm_proposer(task, criterion, seed, context), unlimited, context);
}

// Least squares on the support and inside the box, from the unconstrained fit x.
Solution fit_in_box(const Design& design, ConstVectorRef y, const Indices& support, const Vector& x,
                    const Settings& settings, Context& context) {
    const auto columns = design.working_set();
    columns->update({}, support, context);
    const Penalty box = Penalty::lasso(1, take(settings.d, support), Vector::Zero(length(support)),
                                       take(settings.positive, support));
    Vector part = take(x, support).cwiseMax(box.lo).cwiseMin(box.hi);
    Budget budget(100'000, context);
    Descent descent(*columns, box, y, 1e-12, part, budget);
    const bool finished = descent.finish();

    Solution solution{Vector::Zero(x.size()), descent.objective(),
                      finished ? Status::converged : budget.status()};
    // A given k may exceed what an exact fit needs.
    for (Index i = 0; i < part.size(); ++i)
        if (std::abs(part[i]) * columns->norm(i) > 16 * descent.tolerance().residual_noise())
            solution.x[support[i]] = part[i];
    return solution;
}

}  // namespace

Recovery recover(const Design& design, ConstVectorRef y, const Vector& Aty,
                 const Settings& settings, Context& context) {
    const Solution nothing{Vector::Zero(design.cols()), 0.5 * y.squaredNorm(), Status::converged};
    if (y.norm() == 0) return {nothing};
    const Task task = make_task(design, y, settings);
    const Criterion criterion(task);
    Search search(task, criterion, settings.max_runs);
    run_stages(search, task, criterion, settings.seed, Aty / y.norm(), context);

    const bool ran_out = context.expired();
    const Vector unconstrained = y.norm() * search.standing().x;
    Recovery result{fit_in_box(design, y, search.winner(), unconstrained, settings, context)};
    if (search.was_cut_short()) result.status = Status::max_iter;
    if (ran_out) result.status = Status::time_limit;
    result.n_iter = search.runs();
    const double freedom = criterion.degrees_of_freedom(length(nonzero_indices(result.x)));
    result.noise_std = std::sqrt(2 * result.objective / freedom);
    result.confidence = search.confidence();
    result.contradicts_box = search.standing().contradicts_box;
    return result;
}

}  // namespace mcps2::recovery
