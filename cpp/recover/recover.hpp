// The support of a sparse signal, with nothing to tune. recover.cpp shows the whole way.
#pragma once

#include "check/final_check.hpp"
#include "transform/selection.hpp"

namespace mcps2::recovery {

// x is the least-squares fit on the selected support, inside the box. The objective is ½‖y − Ax‖²,
// and n_iter counts the runs of MCPS².
struct Recovery : Solution {
    Selection selection;  // its own x is in the coordinates of the search
    double noise_std = 0;
    Index n_fitted = 0;  // the columns of the support, but for those on their bounds
    check::Findings findings = {};
};

// Throws std::invalid_argument if the columns of weight 0 are more than the support can hold.
Recovery recover(const Problem& problem, model::NoiseKind noise, Context& context);

}  // namespace mcps2::recovery
