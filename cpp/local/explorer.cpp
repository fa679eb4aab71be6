#include "local/explorer.hpp"

#include "core/tune.hpp"

namespace mcps2 {
namespace {

// One ρ per column, in proportion to its squared norm, makes the iterates independent of the
// columns' scales. It must also exceed the curvature several times over.
Vector step_sizes(const Columns& columns, const Penalty& penalty) {
    Vector rho(columns.size());
    const double a = TUNE("RHO", 0.5), b = TUNE("RHOC", 4);
    for (Index j = 0; j < rho.size(); ++j) {
        rho[j] = std::max(a * columns.squared_norm(j), b * penalty.curvature[j]);
        if (rho[j] == 0) rho[j] = 1;
    }
    return rho;
}

bool same_signs(const Vector& a, const Vector& b) {
    Index differences = 0;
    for (Index j = 0; j < a.size(); ++j)
        differences += ((a[j] > 0) != (b[j] > 0)) | ((a[j] < 0) != (b[j] < 0));
    return differences == 0;
}

}  // namespace

Explorer::Explorer(const DenseColumns& columns, const Penalty& penalty, Context& context)
    : columns_(columns),
      penalty_(penalty),
      setup_(columns.matrix(), penalty.curvature, step_sizes(columns, penalty),
             Factor::smaller_form(columns.matrix()), context) {}

void Explorer::run(ConstVectorRef y, Vector& x, Budget& budget) const {
    const int most_steps = TUNE("STEPS", 30), steady_steps = TUNE("STEADY", 2);
    const double relaxation = TUNE("RELAX", 1.6);
    if (!setup_.factor.is_definite()) return;

    Vector r = y, Aty(x.size());
    columns_.correlate(r, Aty);
    AdmmLoop loop(setup_, penalty_, Aty);
    if ((x.array() != 0).any()) {
        // The dual that makes x a fixed point if it is stationary.
        loop.z = x;
        columns_.residual(y, x, r);
        columns_.correlate(r, loop.u);
        loop.u = (loop.u + penalty_.curvature.cwiseProduct(x))
                     .cwiseMin(penalty_.slope)
                     .cwiseMax(-penalty_.slope);
    }
    int steady = 0;
    for (int step = 0; step < most_steps && steady < steady_steps && budget.spend(); ++step) {
        loop.step(relaxation);
        steady = same_signs(loop.z, loop.previous_z) ? steady + 1 : 0;
    }
    if (loop.z.allFinite()) x = loop.z;
}

}  // namespace mcps2
