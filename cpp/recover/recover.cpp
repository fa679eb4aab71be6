#include "recover/recover.hpp"

#include <stdexcept>

#include "local/descent.hpp"
#include "recover/proposer.hpp"

namespace mcps2::recovery {
namespace {

constexpr double most_entries_for_admm = 3e5;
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
    if (settings.k) {
        task.k = std::min(*settings.k, n);
        task.largest_size = task.proposal_size = std::min({*task.k + *task.k / 4 + 2, n, m});
    } else {
        // Two spare rows, because centred data have one fewer than they seem to.
        const Index spare = m - n_forced > 3 ? 2 : 1;
        task.largest_size =
            std::max(n_forced, std::min({n, m - spare, n_forced + largest_support}));
        task.proposal_size = std::min(task.largest_size, n <= m ? n : n_forced + (m + 1) / 2);
    }
    return task;
}

// The best distinct candidates so far, in order of cost.
class Leaderboard {
   public:
    explicit Leaderboard(Candidate first) : entries_{std::move(first)} {}

    const Candidate& best() const { return entries_.front(); }

    // True if it is the new winner.
    bool enter(Candidate candidate) {
        constexpr std::size_t places = 32;
        if (entries_.size() == places && candidate.cost >= entries_.back().cost) return false;
        for (const Candidate& entry : entries_)
            if (entry.support == candidate.support) return false;
        const auto costs_more = [&](const Candidate& entry) {
            return entry.cost > candidate.cost + 1e-6;
        };
        const auto place = std::find_if(entries_.begin(), entries_.end(), costs_more);
        const bool wins = place == entries_.begin();
        entries_.insert(place, std::move(candidate));
        if (entries_.size() > places) entries_.pop_back();
        return wins;
    }

    // The summed odds, against the winner, of the rivals that are more than one change from it.
    double distant_odds() const {
        double odds = 0;
        for (const Candidate& entry : entries_) {
            const Indices &a = best().support, &b = entry.support;
            Indices shared;
            std::set_intersection(a.begin(), a.end(), b.begin(), b.end(),
                                  std::back_inserter(shared));
            if (std::max(a.size(), b.size()) > shared.size() + 1)
                odds += std::exp(best().cost - entry.cost);
        }
        return odds;
    }

   private:
    std::vector<Candidate> entries_;
};

// How a support stands, in odds against it.
struct Standing {
    double cost, rss, chance_odds;
    Criterion::Neighbours neighbours;
    bool is_exact, contradicts_box;
    Vector x;  // least squares on the support, for the unit y
};

Standing assess(const Indices& support, Proposer& proposer, const Criterion& criterion,
                Context& context) {
    Indices positions;
    const Pool& pool = proposer.pool_around(support, positions, context);
    Exchange exchange(pool, criterion, context);
    SubsetFit& fit = exchange.fit();
    const double chance = criterion.cost_of_chance(fit.rss(), criterion.cost(fit));
    exchange.assign(positions);

    Vector x = Vector::Zero(pool.task().design.cols());
    for (Index i = 0; i < fit.size(); ++i)
        x[pool.indices()[fit.members()[i]]] = fit.coefficients()[i] * pool.scale[fit.members()[i]];
    const double cost = criterion.cost(fit);
    return {cost,
            fit.rss(),
            std::exp(std::min(cost - chance, 30.0)),
            criterion.neighbours(fit),
            fit.rss() <= fit.rss_floor(),
            criterion.contradicts_box(fit),
            std::move(x)};
}

// How many more runs without a new winner are worth making.
std::int64_t patience(const Standing& standing, const Proposer& proposer) {
    // A winner that chance could have produced earns no early stop.
    if (standing.chance_odds > std::exp(-10.0)) return proposer.budget();
    // A winner that towers over the noise is clear; if it missed anything, that is tiny beside it.
    if (standing.is_exact) return 0;
    if (standing.neighbours.losing < std::exp(-15.0)) return proposer.patience() / 32;
    return proposer.patience();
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
    const Vector unit_Aty = Aty / y.norm();
    const bool is_small =
        static_cast<double>(design.rows()) * design.cols() <= most_entries_for_admm;
    const auto proposer = is_small ? admm_proposer(task, criterion, settings.seed, context)
                                   : working_set_proposer(task, criterion, settings.seed, unit_Aty);

    Standing standing = assess(task.forced, *proposer, criterion, context);
    Leaderboard board({task.forced, standing.cost});
    const bool has_choice =
        task.n_optional > 0 && task.k.value_or(task.largest_size) > length(task.forced);
    std::int64_t runs = 0, last_run = has_choice && !standing.is_exact ? proposer->budget() : 0;
    while (runs < last_run && !context.expired()) {
        const Index count = proposer->batch(runs);
        bool has_new_winner = false;
        for (Candidate& candidate : proposer->run(runs, count, board.best(), context))
            has_new_winner |= board.enter(std::move(candidate));
        runs += count;
        if (!has_new_winner) continue;
        standing = assess(board.best().support, *proposer, criterion, context);
        last_run = std::min(proposer->budget(), runs + patience(standing, *proposer));
    }

    const bool ran_out = context.expired();
    Recovery result{
        fit_in_box(design, y, board.best().support, y.norm() * standing.x, settings, context)};
    if (ran_out) result.status = Status::time_limit;
    result.n_iter = runs;
    const double freedom = criterion.degrees_of_freedom(length(nonzero_indices(result.x)));
    result.noise_std = std::sqrt(2 * result.objective / freedom);
    // Chance needs subsets to choose from, and an exact fit needs no more.
    const bool is_certain = !has_choice || (standing.is_exact && runs == 0);
    const double odds = standing.neighbours.adding + standing.neighbours.losing +
                        board.distant_odds() + (is_certain ? 0 : standing.chance_odds);
    result.confidence = 1 / (1 + odds);
    result.contradicts_box = standing.contradicts_box;
    return result;
}

}  // namespace mcps2::recovery
