// Centring of columns with a large offset beside a constant column c, such as times beside ones:
//
//   aⱼ ← aⱼ − sⱼ·c,   y ← y − s_y·c,   intercept = x_c − Σ sⱼ·xⱼ + s_y.
//
// Only the coefficient of c changes, so the problem stays the same if that has no penalty and no
// box. Every entry point therefore follows one policy: centre, solve with a free intercept,
// restore, and fall back to the problem as given if the intercept has left its box. Before it falls
// back, `recover` tries to hold it on the boundary.
#pragma once

#include "design/centred.hpp"
#include "penalty/penalty.hpp"
#include "search/problem/problem.hpp"

namespace mcps2 {

// The change of coordinates. The source of its design outlives it.
struct Centring {
    std::shared_ptr<const CentredDesign> design;
    Index block;      // that of the constant column, which is a block by itself
    Penalty box;      // the caller's penalty on that block alone
    Vector y_shifts;  // s_y of each signal

    // The intercept of each signal in the caller's coordinates, for a centred x.
    Vector intercepts(const Vector& x) const;
    // The intercepts in the caller's box that are nearest to these.
    Vector nearest_feasible(Vector intercepts) const;
    // Takes x to the caller's coordinates. False if its intercepts then lie outside their box.
    bool restore(VectorRef x) const;
};

// For the local solvers: the constant column is an unpenalised one, and y stays as it is.
struct CentredPenalty : Centring {
    Penalty penalty;  // without the constant's box
};

// For the searches: the constant column is always included, and a given k counts it.
struct CentredProblem : Centring {
    recovery::Problem problem;
};

// Both are empty if there is no constant column, or no offset that is worth removing. The design
// has been scanned.
std::optional<CentredPenalty> centre(const Design& design, const Penalty& penalty,
                                     Context& context);
// If y `has_outliers`, its median is taken out, since its mean could swamp the other values.
std::optional<CentredProblem> centre(const recovery::Problem& problem, Context& context,
                                     bool has_outliers = false);

// For a fit in coordinates that are not centred: whether its residual correlates with the
// variation of a column that is all but constant.
bool offset_hides_signal(const recovery::Problem& problem, const Vector& residual,
                         Context& context);

}  // namespace mcps2
