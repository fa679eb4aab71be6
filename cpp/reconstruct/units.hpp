// The units in which all entries of x share one prior.
#pragma once

#include "design/design.hpp"
#include "penalty/blocks.hpp"

namespace mcps2::reconstruction {

// A factor for each column, or 0 for a zero one. The columns get one norm, so that their units have
// no effect. But they keep their norms if the rows are orthogonal as they are, or if the strong
// columns carry the signal, as in a blurred image. The design has been scanned.
Vector column_factors(const Design& design, ConstVectorRef y, const Blocks& blocks,
                      std::uint64_t seed, Context& context);

}  // namespace mcps2::reconstruction
