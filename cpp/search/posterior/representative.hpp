// The one support that stands for the posterior. It minimises
//
//   −log p(S | y) + ‖A·x_S − A·x̄‖²/2σ²,
//
// where x_S is least squares on S, and x̄ the model average. The second term is the Kullback-Leibler
// divergence of its prediction from the posterior's, the loss of Barbieri and Berger (2004). For
// orthogonal columns both terms keep a column whose inclusion exceeds about ½. Where similar
// columns split the probability of an effect, each support that holds one is improbable, but the
// second term still asks for one of them.
#pragma once

#include "search/posterior/sampler.hpp"

namespace mcps2::recovery {

// It chooses among the incumbent and the supports that the chains have visited. The pool gains
// their blocks.
Support representative_support(const Candidate& incumbent, const Sample& sample, Pool& pool,
                               Context& context);

}  // namespace mcps2::recovery
