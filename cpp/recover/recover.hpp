// The support of a sparse signal, with nothing to tune.
#pragma once

#include <optional>

#include "design/design.hpp"

namespace mcps2::recovery {

struct Settings {
    Vector d;         // infinite where no bound is known
    Vector weights;   // 0 includes a column always
    Vector positive;  // 1 where an entry may not be negative, else 0
    std::optional<Index> k;
    std::uint64_t seed = 0;
    std::int64_t max_runs = std::numeric_limits<std::int64_t>::max();
};

// Its objective is ½‖y − Ax‖², and n_iter counts the runs of MCPS².
struct Recovery : Solution {
    double noise_std = 0;
    double confidence = 1;         // the support's share of the probability
    bool contradicts_box = false;  // the unconstrained fit lies well beyond d
};

// The design has been scanned, and Aty came from that scan. Throws std::invalid_argument if the
// columns of weight 0 are more than the support can hold.
Recovery recover(const Design& design, ConstVectorRef y, const Vector& Aty,
                 const Settings& settings, Context& context);

}  // namespace mcps2::recovery
