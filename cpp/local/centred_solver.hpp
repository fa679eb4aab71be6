// The local solver for a caller's own columns, which may have large offsets beside an unpenalised
// constant one. It solves the same problem in centred coordinates.
#pragma once

#include "design/centred.hpp"
#include "local/local_solver.hpp"

namespace mcps2 {

class CentredSolver {
   public:
    // As in LocalSolver.
    CentredSolver(const Design& design, Penalty penalty, Context& context);
    Solution solve(ConstVectorRef y, const Vector& x0, const LocalSettings& settings,
                   Context& context, const Vector& Aty = {}) const;

   private:
    std::unique_ptr<CentredDesign> centred_;
    bool distrusts_plain_;
    // The plain one serves if nothing is centred, or if the constant's box binds.
    std::optional<LocalSolver> free_, plain_;
};

// follow_path in the same way. With `relative`, lams are fractions of the largest useful one, and
// are multiplied by it.
std::vector<Solution> follow_centred_path(const Design& design, const Penalty& unit,
                                          ConstVectorRef y, const Vector& Aty, Vector& lams,
                                          bool relative, const LocalSettings& settings,
                                          MatrixRef coefs, Context& context);

}  // namespace mcps2
