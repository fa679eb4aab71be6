#include "global/branch_and_bound.hpp"

#include <map>

#include "global/dive.hpp"

namespace mcps2::global {
namespace {

// The search runs in rounds. A round takes some open nodes and dives below each for a fixed number
// of nodes, against the incumbent of the round's start. Neither depends on the threads.
constexpr Index dives_per_round = 16;
constexpr double doubles_in_pool = 1 << 24;  // 128 MiB
constexpr double doubles_in_dives = 1 << 25;

// The open nodes. The lowest bounds leave first, which raises the overall bound fastest. Once the
// memory is used up the newest leave first, and a depth-first search needs next to no more.
class Pool {
   public:
    explicit Pool(Index n) : capacity_(doubles_in_pool / (4 * n + 32)) {}

    bool empty() const { return by_bound_.empty() && overflow_.empty(); }

    double least_bound() const {
        double least = by_bound_.empty() ? infinity : by_bound_.begin()->first;
        for (const Node& node : overflow_) least = std::min(least, node.bound);
        return least;
    }

    void add(Node node) {
        node.factor.resize(0, 0);
        if (length(by_bound_) >= capacity_) return overflow_.push_back(std::move(node));
        const double bound = node.bound;
        by_bound_.emplace(bound, std::move(node));
    }

    std::vector<Node> take(Index count) {
        std::vector<Node> taken;
        for (; length(taken) < count && !overflow_.empty(); overflow_.pop_back())
            taken.push_back(std::move(overflow_.back()));
        while (length(taken) < count && !by_bound_.empty())
            taken.push_back(std::move(by_bound_.extract(by_bound_.begin()).mapped()));
        return taken;
    }

    void prune(double cutoff) {
        by_bound_.erase(by_bound_.lower_bound(cutoff), by_bound_.end());
        const auto is_cut = [&](const Node& node) { return node.bound >= cutoff; };
        overflow_.erase(std::remove_if(overflow_.begin(), overflow_.end(), is_cut),
                        overflow_.end());
    }

   private:
    Index capacity_;
    std::multimap<double, Node> by_bound_;
    std::vector<Node> overflow_;
};

// Short dives at first spread the search and find incumbents; long ones later keep threads busy.
std::int64_t dive_length(const Model& model, std::int64_t n_nodes) {
    const double order = std::min(model.A.rows(), model.size());
    const double affordable =
        doubles_in_dives / dives_per_round / (order * order + 4 * model.size());
    return std::clamp<double>(n_nodes / (4 * dives_per_round) + 32, 1,
                              std::clamp(affordable, 1.0, 1000.0));
}

}  // namespace

ProvedSolution branch_and_bound(const Design& design, const Penalty& penalty, ConstVectorRef y,
                                const Settings& settings, Context& context) {
    const LocalSolver local_solver(design, penalty, context);
    Solution best = local_solver.solve(y, {}, {}, context);
    if (settings.x0.size() > 0) {
        Solution other = local_solver.solve(y, settings.x0, {}, context);
        if (other.objective < best.objective) best = std::move(other);
    }
    // A fit that is exact but for rounding needs no proof: the objective is never negative.
    const double negligible = std::pow(1e-13 * y.norm(), 2);

    // Slightly inside the request, so that the gap computed from the result never exceeds it.
    const double gap = std::max(settings.gap, 1e-9) * (1 - 1e-6);
    const Model model(design, penalty, y, 0.1 * gap * best.objective, context);
    const Search search{model, local_solver, y, gap};
    Pool pool(model.size());
    pool.add({penalty.lo, penalty.hi, 0, Vector::Zero(model.size()), {}, {}});
    double stuck_bound = infinity;
    std::int64_t n_nodes = 0;
    // Whatever was pruned or cut away lies above the cutoff of its time, which only falls.
    const auto lower_bound = [&] {
        return std::max(0.0,
                        std::min({pool.least_bound(), stuck_bound, search.cutoff(best.objective)}));
    };

    while (!pool.empty() && best.objective > negligible && n_nodes < settings.max_nodes &&
           !context.expired()) {
        const std::int64_t left = settings.max_nodes - n_nodes;
        std::vector<Node> roots = pool.take(std::min<std::int64_t>(dives_per_round, left));
        const std::int64_t each = std::min(dive_length(model, n_nodes), left / length(roots));
        std::vector<DiveResult> dives(roots.size());
        const double work = 4.0 * model.A.size() * each * length(roots);
        context.parallel_for(length(roots), work, [&](Index i, Context& worker) {
            dives[i] = dive(search, std::move(roots[i]), best, each, worker);
        });

        for (DiveResult& result : dives) {
            n_nodes += result.n_nodes;
            stuck_bound = std::min(stuck_bound, result.stuck_bound);
            if (result.incumbent && result.incumbent->objective < best.objective)
                best = std::move(*result.incumbent);
            for (Node& node : result.open) pool.add(std::move(node));
        }
        pool.prune(search.cutoff(best.objective));
        if (settings.report) settings.report({n_nodes, best.objective, lower_bound()});
    }

    const bool is_exact = best.objective <= negligible;
    const double bound = is_exact ? 0 : lower_bound();
    best.n_iter = n_nodes;
    if (is_exact || bound >= search.cutoff(best.objective))
        best.status = Status::optimal;
    else
        best.status = context.expired() ? Status::time_limit : Status::max_iter;
    return {std::move(best), bound};
}

}  // namespace mcps2::global
