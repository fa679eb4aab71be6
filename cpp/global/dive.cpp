#include "global/dive.hpp"

namespace mcps2::global {
namespace {

struct Split {
    Index coordinate = -1;
    double at = 0;
    double total_error = 0;
};

// Splits the chord that is furthest from the penalty at the relaxation's solution. A chord from
// zero is cut beyond its centre: the far part then costs enough to be pruned soon.
Split choose_split(const Relaxation& relaxation, const Node& node) {
    Split split;
    double largest_error = 0;
    for (Index j = 0; j < node.x.size(); ++j) {
        const double x = node.x[j];
        if (x == 0) continue;
        const double error = relaxation.envelope_error(node, j);
        split.total_error += std::max(error, 0.0);
        if (error <= largest_error) continue;
        largest_error = error;
        const double near = std::clamp(0.0, node.lo[j], node.hi[j]);
        const double far = x > near ? node.hi[j] : node.lo[j];
        const double centre = near + (near == 0 ? 0.65 : 0.5) * (far - near);
        split.coordinate = j;
        split.at = centre + 0.3 * (x - centre);
    }
    return split;
}

}  // namespace

DiveResult dive(const Search& search, Node node, const Solution& incumbent, std::int64_t max_nodes,
                Context& context) {
    DiveResult result;
    double best = incumbent.objective;
    const auto descend_from = [&](const Vector& x) {
        Solution found = search.local_solver.solve(search.y, x, {}, context);
        if (!(found.objective < best)) return;
        best = found.objective;
        result.incumbent = std::move(found);
    };

    Relaxation relaxation(search.model);
    relaxation.load(node, context);
    std::vector<Node>& stack = result.open;
    while (true) {
        if (result.n_nodes >= max_nodes || context.expired()) {
            relaxation.save(node);
            stack.push_back(std::move(node));
            break;
        }
        relaxation.solve(node, search.cutoff(best), context);
        const bool is_first = result.n_nodes++ == 0;
        if (node.bound < search.cutoff(best) &&
            (is_first || relaxation.objective(node) < search.cutoff(best)))
            descend_from(node.x);

        if (node.bound < search.cutoff(best)) {
            if (context.expired()) continue;
            relaxation.tighten(node, search.cutoff(best));
            const Split split = choose_split(relaxation, node);
            if (split.coordinate >= 0 && split.total_error > 1e-3 * search.gap * best) {
                // The half that holds the solution comes first.
                const Index j = split.coordinate;
                const bool is_below = node.x[j] < split.at;
                Node& other = stack.emplace_back(node);
                relaxation.save(other);
                (is_below ? node.hi : node.lo)[j] = (is_below ? other.lo : other.hi)[j] = split.at;
                continue;
            }
            result.stuck_bound = std::min(result.stuck_bound, node.bound);
        }
        while (!stack.empty() && stack.back().bound >= search.cutoff(best)) stack.pop_back();
        if (stack.empty()) break;
        node = std::move(stack.back());
        stack.pop_back();
        relaxation.load(node, context);
        node.basis.clear();
        node.factor.resize(0, 0);
    }
    return result;
}

}  // namespace mcps2::global
