// TruncatedNewton: conjugate gradients on the columns of a working set. They do the work of a
// Cholesky factor where that costs more, as it does for thousands of sparse columns.
#pragma once

#include "local/matrix_free/conjugate_gradients.hpp"

namespace mcps2 {

// Both methods improve x and r = y − Ax in place. A step costs about as much as a sweep.
class TruncatedNewton {
   public:
    // The arguments outlive this.
    TruncatedNewton(const Columns& columns, const Penalty& penalty, ConstVectorRef y,
                    Budget& budget);

    // As descend_on_face and test_for_saddle.
    void descend(const Tolerance& tolerance, std::int64_t most_steps, Vector& x, Vector& r);
    Curvature test(const Tolerance& tolerance, std::int64_t most_steps, Vector& x, Vector& r);

    // The tolerance that allows a coordinate to be about this far from its minimum, in terms of Ax.
    Tolerance for_step(double step) const;

   private:
    Iterate iterate(const Tolerance& tolerance, const Vector& x, const Vector& r);

    const std::unique_ptr<Design> design_;
    OperatorProblem problem_;
};

}  // namespace mcps2
