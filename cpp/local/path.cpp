#include "local/path.hpp"

#include <utility>

namespace mcps2 {

double largest_useful_lam(const Design& design, const Penalty& unit, ConstVectorRef y,
                          const Vector& Aty, Context& context) {
    const auto is_penalised = unit.slope.array() > 0;
    Vector g = Aty;
    if (!is_penalised.all()) {
        // The unpenalised columns take their share of y first.
        const Penalty pinned{unit.slope, Vector::Zero(unit.size()), is_penalised.select(0, unit.lo),
                             is_penalised.select(0, unit.hi)};
        const Vector x = LocalSolver(design, pinned, context).solve(y, {}, {}, context, Aty).x;
        const auto columns = design.working_set();
        columns->update({}, nonzero_indices(x), context);
        Vector r;
        columns->residual(y, take(x, columns->indices()), r);
        design.correlate(r, g, context);
    }
    double largest = 0;
    for (Index j = 0; j < g.size(); ++j)
        if (is_penalised[j])
            largest = std::max(largest, (unit.lo[j] < 0 ? std::abs(g[j]) : g[j]) / unit.slope[j]);
    return largest > 0 ? largest * (1 + 1e-6) : 1;
}

std::vector<Solution> follow_path(const Design& design, const Penalty& unit, ConstVectorRef y,
                                  const Vector& Aty, const Vector& lams,
                                  const LocalSettings& settings, MatrixRef coefs,
                                  Context& context) {
    Indices order = first_indices(lams.size());
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return lams[a] > lams[b]; });
    std::vector<Solution> outcomes(lams.size());
    const auto working_set = design.working_set();
    Vector x;
    for (const Index i : order) {
        const LocalSolver solver(design, unit.scaled(lams[i]), context);
        outcomes[i] = solver.solve(y, x, settings, context, Aty, working_set.get());
        x = std::exchange(outcomes[i].x, Vector());
        coefs.col(i) = x.array() + 0.0;  // without −0
    }
    return outcomes;
}

}  // namespace mcps2
