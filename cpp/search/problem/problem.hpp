// A sparse regression problem y = Ax + noise, with what the caller knows about x and the noise.
#pragma once

#include <optional>

#include "design/design.hpp"
#include "penalty/penalty.hpp"

namespace mcps2::recovery {

// Says that the design and y are a reduction of more rows, with the same inner products. It has
// been rotated so that a constant column is zero in all rows but the first.
struct RowReduction {
    Index observations;
    // The same reduction of [A y] without the row weights, and with their squares. They are needed
    // only if the kind of the weights matters and no k is given.
    Matrix unweighted = {}, doubly_weighted = {};
};

// What the caller knows and wants. The noise is white here. The first three are per block.
struct Options {
    Vector d;                // infinite where no bound is known
    Vector weights;          // 0 includes a block always
    Vector positive;         // 1 where an entry may not be negative, else 0
    std::optional<Index> k;  // counts the blocks that are always included
    std::optional<double> noise_std;
    double effort = 1;
    std::uint64_t seed = 0;
    // Each observation has been multiplied by the root of its weight. Their mean is 1, and they are
    // left empty if all are equal.
    Vector row_weights = {};
    std::optional<Index> rows = {};  // how many the likelihood counts, if not all
    std::optional<RowReduction> reduced = {};
    Blocks blocks = {};
    std::optional<Index> rank = {};  // of the rows, if some depend on others
    // If columns have been centred: the constant one, and the factor of each column's coefficient
    // in the caller's intercept.
    Index intercept_column = 0;
    Vector intercept_contrast = {};
    double share_of_work = 1;  // see Plan
    // If set, it sees each support that gets a pool, and large working sets of an operator.
    // It may throw to end the search.
    std::function<void(const Indices&)> watch = {};

    // The bounds and signs, as a penalty that is zero inside them.
    Penalty box() const { return Penalty::lasso(0, d, weights, positive, blocks); }

    // The number of columns in the blocks of weight 0.
    Index forced_columns() const {
        Index count = 0;
        for (Index b = 0; b < weights.size(); ++b) count += weights[b] == 0 ? blocks.width(b) : 0;
        return count;
    }

    // The number of observations in each signal.
    Index observations(const Design& design) const {
        return rank.value_or(reduced ? reduced->observations : design.rows());
    }
};

// What every search takes, and what every transform turns into a plainer one of the same type.
struct Problem {
    const Design& design;  // scanned
    Vector y;
    Options options;
    // The design, if a transform has made it. Its own source must outlive it.
    std::shared_ptr<const Design> owned = {};
    // What the scan has returned for this design and this y, if it is known. It spares a pass.
    Vector Aty = {};

    Index observations() const { return options.observations(design); }

    // Options::rows for a part that has this many of the design's rows.
    std::optional<Index> counted_rows_of(Index part) const {
        if (!options.rows) return {};
        return 1 + *options.rows * part / design.rows();
    }
};

}  // namespace mcps2::recovery
