#include "reconstruct/checked.hpp"

#include "linalg/linalg.hpp"
#include "reconstruct/plan.hpp"
#include "transform/rank.hpp"

namespace mcps2::reconstruction {
namespace {

// No symptom precedes the test of the rank, so it may cost only this many passes over A, or the
// optional work.
constexpr double passes_for_rank = 20;

// Another orthonormal basis of the range of Q, in which each vector is near one of the rows: the
// pivoted Cholesky factor of the projector QQᵀ. A basis from A's columns makes A triangular and
// gathers the signal in a few rows, so that held-out rows would not be like the others.
Matrix near_the_rows(const Matrix& Q, Index parts, Context& context) {
    Matrix L(Q.rows(), Q.cols());
    Vector pivots = Vector::Zero(Q.rows()), column(Q.rows()), taken(Q.rows());
    for (Index k = 0; k < Q.cols(); ++k) pivots += Q.col(k).cwiseAbs2();
    for (Index k = 0, row = 0; k < Q.cols(); ++k, ++row) {
        context.poll();
        // The first row with half the largest pivot will do, and keeps the order of the rows. Its
        // other part comes next.
        const double enough = pivots.maxCoeff() / 2;
        if (k % parts == 0)
            for (row = 0; pivots[row] < enough;) row += parts;
        multiply(Q, Vector(Q.row(row).transpose()), column);
        if (k > 0) {
            multiply(L.leftCols(k), Vector(L.row(row).head(k).transpose()), taken);
            column -= taken;
        }
        L.col(k) = column.normalized();
        pivots -= L.col(k).cwiseAbs2();
    }
    return L;
}

}  // namespace

CheckedEstimate checked_reconstruction(const recovery::Problem& given, Context& context) {
    const Index most_rank =
        given.y.norm() > 0
            ? recovery::affordable_rank(given.design, passes_for_rank, Plan::optional_work)
            : 0;
    const auto range = recovery::range_of_dependent_rows(given, most_rank, context);
    const recovery::Problem problem =
        range ? recovery::in_basis(given, near_the_rows(*range, given.design.parts(), context),
                                   context)
              : given;
    Estimate estimate = reconstruct(problem.design, problem.y, problem.options, context);

    Vector& x = estimate.marginals.mean;
    Vector residual(problem.y.size());
    problem.design.apply_each(x, residual, context);
    residual = problem.y - residual;
    const check::Findings findings =
        check::final_check(problem, std::move(residual),
                           {model::Noise::white(problem.design.rows()), model::NoiseKind::white,
                            estimate.noise_std, std::nullopt});
    x *= findings.shrinkage;
    return {std::move(estimate), findings};
}

}  // namespace mcps2::reconstruction
