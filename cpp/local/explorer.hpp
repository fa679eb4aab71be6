// ADMM as the tuned solvers use it: to find the basin, not to settle in it.
#pragma once

#include "design/columns.hpp"
#include "local/admm_loop.hpp"

namespace mcps2 {

// The early iterates of ADMM spread y over all columns and thin out slowly, which finds better
// minima than a greedy descent does. The columns and the penalty must outlive the explorer.
class Explorer {
   public:
    Explorer(const DenseColumns& columns, const Penalty& penalty, Context& context);

    // Takes a few over-relaxed steps from x, and leaves the last iterate in x.
    void run(ConstVectorRef y, Vector& x, Budget& budget) const;

   private:
    const DenseColumns& columns_;
    const Penalty& penalty_;
    AdmmSetup setup_;
};

}  // namespace mcps2
