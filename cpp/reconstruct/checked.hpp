// The whole way of `reconstruct`: dependent rows are counted once, the signal is estimated, and the
// estimate is checked against its data.
#pragma once

#include "check/final_check.hpp"
#include "reconstruct/reconstruct.hpp"

namespace mcps2::reconstruction {

struct CheckedEstimate {
    Estimate estimate;
    check::Findings findings;
};

CheckedEstimate checked_reconstruction(const recovery::Problem& problem, Context& context);

}  // namespace mcps2::reconstruction
