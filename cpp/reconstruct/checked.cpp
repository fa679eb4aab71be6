#include "reconstruct/checked.hpp"

#include "reconstruct/plan.hpp"
#include "transform/rank.hpp"

namespace mcps2::reconstruction {
namespace {

// No symptom precedes the test of the rank, so it may cost only this many passes over A, or the
// optional work.
constexpr double passes_for_rank = 20;

}  // namespace

CheckedEstimate checked_reconstruction(const recovery::Problem& given, Context& context) {
    const Index most_rank =
        given.y.norm() > 0
            ? recovery::affordable_rank(given.design, passes_for_rank, Plan::optional_work)
            : 0;
    const auto range = recovery::range_of_dependent_rows(given, most_rank, context);
    const recovery::Problem problem = range ? recovery::in_basis(given, *range, context) : given;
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
