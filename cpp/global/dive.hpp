// A depth-first search below one node, which one thread runs by itself.
#pragma once

#include <optional>

#include "global/node.hpp"
#include "local/local_solver.hpp"

namespace mcps2::global {

// What every dive reads.
struct Search {
    const Model& model;
    const LocalSolver& local_solver;
    ConstVectorRef y;  // the original one, for the local solver
    double gap;

    // A node whose bound reaches this cannot hide a point that matters.
    double cutoff(double best_objective) const { return best_objective * (1 - gap); }
};

struct DiveResult {
    std::vector<Node> open;             // what is left to search
    std::optional<Solution> incumbent;  // a better point, if one was found
    double stuck_bound = infinity;      // the least bound of a node that rounding kept open
    std::int64_t n_nodes = 0;
};

DiveResult dive(const Search& search, Node root, const Solution& incumbent, std::int64_t max_nodes,
                Context& context);

}  // namespace mcps2::global
