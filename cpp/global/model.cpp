#include "global/model.hpp"

#include "core/limits.hpp"
#include "core/linalg.hpp"

namespace mcps2::global {
namespace {

// Below this smallest eigenvalue of the normalised Gram matrix, moving curvature gains little and
// costs accuracy.
constexpr double least_useful_eigenvalue = 1e-4;

void move_curvature(Model& model, Context& context) {
    const Index n = model.size();
    Matrix gram(n, n), R(n, n);
    gram_upper(model.A, gram, context);
    const Vector diagonal = gram.diagonal();
    const auto factorise = [&](const Vector& removed) {
        R = gram;
        R.diagonal() -= removed;
        return cholesky(R, 1e-3 * least_useful_eigenvalue * diagonal, context) == n;
    };

    double fits = least_useful_eigenvalue, fails = 1;
    if (!factorise(fits * diagonal)) return;
    for (int step = 0; step < 8 && !context.expired(); ++step) {
        const double middle = std::sqrt(fits * fails);
        (factorise(middle * diagonal) ? fits : fails) = middle;
    }
    const Vector moved = model.penalty.curvature.cwiseMin(0.95 * fits * diagonal);
    if (!factorise(moved)) return;

    // ½‖y − Ax‖² = ½‖R⁻ᵀAᵀy − Rx‖² + ½Σ moved·x² + a constant.
    Vector y(n);
    multiply_transposed(model.A, model.y, y);
    solve_lower(R, y);
    Vector unconstrained = y;
    solve_upper(R, unconstrained);
    const double reach = unconstrained.cwiseAbs().dot(diagonal.cwiseSqrt()) + model.y.norm();
    model.offset = 0.5 * (model.y.squaredNorm() - y.squaredNorm()) - 8 * epsilon * reach * reach;
    model.A = R.triangularView<Eigen::Upper>();
    model.y = y;
    model.penalty.curvature -= moved;
}

}  // namespace

Model::Model(const Design& design, const Penalty& original, ConstVectorRef measurements,
             Context& context)
    : y(measurements), penalty(original) {
    require_memory(4.0 * design.rows() * design.cols(), "branch and bound");
    A = design.to_dense(context);
    if (A.rows() >= A.cols() && !penalty.is_convex()) move_curvature(*this, context);
    squared_norms = A.colwise().squaredNorm().transpose();
    norms = squared_norms.cwiseSqrt();
}

}  // namespace mcps2::global
