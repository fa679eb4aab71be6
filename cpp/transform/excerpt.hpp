// The middle rows of a long record, as a problem of their own.
#pragma once

#include "search/problem/problem.hpp"

namespace mcps2::recovery {

struct Excerpt {
    Problem problem;
    // Whether each column varies from row to row about as much as in the whole record. An input
    // that rests here would leave its lags and those of the noise undecided.
    bool is_typical;
};

// None if a dense copy of those rows would save little. There is one signal.
std::optional<Excerpt> excerpt_of(const Problem& problem, Context& context);

}  // namespace mcps2::recovery
