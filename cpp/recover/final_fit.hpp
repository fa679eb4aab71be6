// From a selected support to the answer: generalised least squares inside the box, and the noise
// level that its residual shows.
#pragma once

#include "recover/recover.hpp"

namespace mcps2::recovery {

Recovery final_fit(const Problem& problem, Selection selection, Context& context);

// y − Ax.
Vector residual_of(const Problem& problem, const Recovery& found, Context& context);

}  // namespace mcps2::recovery
