#include "local/explorer.hpp"

#include <optional>

namespace mcps2 {
namespace {

// One ρ per column, in proportion to its squared norm, makes the iterates independent of the
// columns' scales. It must also exceed the curvature several times over.
Vector step_sizes(const Columns& columns, const Penalty& penalty) {
    Vector rho(columns.size());
    for (Index j = 0; j < rho.size(); ++j) {
        rho[j] = std::max(0.3 * columns.squared_norm(j), 4 * penalty.curvature[j]);
        if (rho[j] == 0) rho[j] = 1;
    }
    return rho;
}

// Under a tiny penalty ADMM would need hundreds of steps to thin out. So it explores with slopes
// of at least a small fraction of those that make zero stationary.
double slope_boost(const Penalty& penalty, const Vector& Aty) {
    const auto ratios = Aty.array().abs() / penalty.slope.array();
    return 0.03 * (penalty.slope.array() > 0).select(ratios, 0).maxCoeff();
}

}  // namespace

Explorer::Explorer(const DenseColumns& columns, const Penalty& penalty, Context& context)
    : columns_(columns),
      penalty_(penalty),
      setup_(columns.matrix(), penalty.curvature, step_sizes(columns, penalty),
             Factor::smaller_form(columns.matrix()), context) {}

void Explorer::run(ConstVectorRef y, Vector& x, Budget& budget) const {
    // More steps find the support no more often than these and a descent do.
    constexpr int n_steps = 6;
    constexpr double relaxation = 1.8;
    if (!setup_.factor.is_definite()) return;

    Vector r = y, Aty(x.size());
    columns_.correlate(r, Aty);
    std::optional<Penalty> boosted;
    if (const double boost = slope_boost(penalty_, Aty); boost > 1 && std::isfinite(boost))
        boosted.emplace(penalty_).slope *= boost;
    AdmmLoop loop(setup_, boosted ? *boosted : penalty_, Aty);
    if ((x.array() != 0).any()) {
        // The dual that makes x a fixed point if it is stationary.
        loop.z = x;
        columns_.residual(y, x, r);
        columns_.correlate(r, loop.u);
        loop.u = (loop.u + penalty_.curvature.cwiseProduct(x))
                     .cwiseMin(penalty_.slope)
                     .cwiseMax(-penalty_.slope);
    }
    for (int step = 0; step < n_steps && budget.spend(); ++step) loop.step(relaxation);
    if (loop.z.allFinite()) x = loop.z;
}

}  // namespace mcps2
