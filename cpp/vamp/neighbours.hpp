// The mean size of an entry's neighbours, which foretells its own where large entries lie together,
// as in the bands of a transform:
//
//   mⱼ = Σᵢ ρ^|i|·s[j + i] / Σᵢ ρ^|i|   over i ≠ 0.
//
// If x is a flattened array, the sums also run along its other axis, over s[j + i·stride].
#pragma once

#include "core/types.hpp"

namespace mcps2::vamp {

class Neighbours {
   public:
    // The decays ρ of a window of about five entries, and of one of about forty.
    static constexpr float near = 0.6F, far = 0.95F;

    // Neighbours in a line.
    Neighbours() = default;

    // Takes for the stride the divisor of the length at which the sizes are most alike, if they are
    // more so than by chance.
    explicit Neighbours(const Eigen::ArrayXf& sizes);

    Index stride() const { return stride_; }

    // A lone entry is its own neighbour.
    Eigen::ArrayXf mean(const Eigen::ArrayXf& sizes, float decay) const;

   private:
    Index stride_ = 0;  // none
};

}  // namespace mcps2::vamp
