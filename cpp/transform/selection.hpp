// What the transforms of `recover` pass back up: a support, with the model of the noise under which
// it was chosen.
#pragma once

#include "model/noise.hpp"
#include "search/search.hpp"

namespace mcps2::recovery {

// What the weights of the rows turn out to mean.
enum class WeightKind {
    inverse_variance,  // a heavy row is less noisy, and every row counts
    sampling,  // the rows are equally noisy and follow one x, so they count alike for the support
    local,     // light rows may follow another x, as under forgetting; the effective rows count
};

struct Selection : SearchResult {
    model::Noise noise;  // its prior's cost is part of `cost`
    WeightKind weight_kind = WeightKind::inverse_variance;
    bool is_banded = false;  // the columns have turned out to be mostly zero
};

// A transform takes the rest of the way as one of these, and calls it on the problems that it
// makes.
using Select = std::function<Selection(const Problem&)>;

// The stopping rule of one start, where a model of the noise and the support are estimated in
// turns. It keeps the best pair of all starts in `best`.
class Alternation {
   public:
    Alternation(Selection& best, Context& context) : best_(best), context_(context) {}

    // Whether this step has changed the support and lowered the cost, and another may follow.
    bool continues_after(const Selection& found) {
        constexpr int most_steps = 8;
        constexpr double least_gain = 1;
        if (!(best_.cost <= found.cost)) best_ = found;
        const bool has_progressed = found.cost < last_cost_ - least_gain &&
                                    (n_steps_ == 0 || !have_same_blocks(found.support, last_));
        last_ = found.support;
        last_cost_ = found.cost;
        return has_progressed && ++n_steps_ < most_steps && !context_.must_stop();
    }

   private:
    Selection& best_;
    Context& context_;
    Support last_;
    double last_cost_ = infinity;
    int n_steps_ = 0;
};

}  // namespace mcps2::recovery
