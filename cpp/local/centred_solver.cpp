#include "local/centred_solver.hpp"

#include "local/path.hpp"

namespace mcps2 {
namespace {

// Rounding moves a coefficient by about epsilon times the square of its column's offset, in
// spreads. The first offset costs it six digits, and the second nearly all.
constexpr double offset_worth_centring = 1e3, offset_beyond_precision = 1e6;

std::unique_ptr<CentredDesign> centre_on_unpenalised(const Design& design, const Penalty& penalty,
                                                     Context& context) {
    const auto is_unpenalised = penalty.slope.array() == 0 && penalty.curvature.array() == 0;
    if (!is_unpenalised.any()) return nullptr;
    const Vector is_boxed =
        (penalty.lo.array() > -infinity || penalty.hi.array() < infinity).cast<double>();
    return centred_design(design, Vector::Ones(design.rows()),
                          is_unpenalised.select(is_boxed, infinity), offset_worth_centring,
                          context);
}

Penalty without_box(Penalty penalty, Index j) {
    penalty.lo[j] = -infinity;
    penalty.hi[j] = infinity;
    return penalty;
}

// To the caller's coordinates. False if the constant's coefficient then lies outside its box.
bool uncentre(const CentredDesign& centred, const Penalty& penalty, VectorRef x) {
    const Index j = centred.constant();
    x[j] -= centred.shifts().dot(x);
    return penalty.clip(j, x[j]) == x[j];
}

// In the caller's coordinates, rounding can pass for convergence.
void distrust(const CentredDesign& centred, Solution& solution) {
    if (centred.largest_offset() > offset_beyond_precision && solution.status == Status::converged)
        solution.status = Status::stalled;
}

}  // namespace

CentredSolver::CentredSolver(const Design& design, Penalty penalty, Context& context)
    : centred_(centre_on_unpenalised(design, penalty, context)) {
    if (centred_) {
        const Index j = centred_->constant();
        free_.emplace(*centred_, without_box(penalty, j), context);
        if (penalty.lo[j] == -infinity && penalty.hi[j] == infinity) return;
    }
    plain_.emplace(design, std::move(penalty), context);
}

Solution CentredSolver::solve(ConstVectorRef y, const Vector& x0, const LocalSettings& settings,
                              Context& context, const Vector& Aty) const {
    if (!centred_) return plain_->solve(y, x0, settings, context, Aty);
    const Penalty& penalty = (plain_ ? plain_ : free_)->penalty();
    Vector start = x0;
    if (start.size() > 0) {
        start = start.cwiseMax(penalty.lo).cwiseMin(penalty.hi);
        start[centred_->constant()] += centred_->shifts().dot(start);
    }
    Solution solution = free_->solve(y, start, settings, context);
    if (uncentre(*centred_, penalty, solution.x) || !plain_) return solution;
    solution = plain_->solve(y, x0, settings, context, Aty);
    distrust(*centred_, solution);
    return solution;
}

std::vector<Solution> follow_centred_path(const Design& design, const Penalty& unit,
                                          ConstVectorRef y, const Vector& Aty, Vector& lams,
                                          bool relative, const LocalSettings& settings,
                                          MatrixRef coefs, Context& context) {
    const Vector asked = lams;
    const auto follow = [&](const Design& columns, const Penalty& penalty, const Vector& products) {
        if (relative) lams = asked * largest_useful_lam(columns, penalty, y, products, context);
        return follow_path(columns, penalty, y, products, lams, settings, coefs, context);
    };
    const auto centred = centre_on_unpenalised(design, unit, context);
    if (!centred) return follow(design, unit, Aty);

    Vector products(design.cols());
    centred->correlate(y, products, context);
    auto outcomes = follow(*centred, without_box(unit, centred->constant()), products);
    bool is_in_box = true;
    for (Index i = 0; i < lams.size(); ++i) is_in_box &= uncentre(*centred, unit, coefs.col(i));
    if (is_in_box) return outcomes;
    outcomes = follow(design, unit, Aty);
    for (Solution& outcome : outcomes) distrust(*centred, outcome);
    return outcomes;
}

}  // namespace mcps2
