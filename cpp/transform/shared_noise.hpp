// Noise that several signals share, or that differs in level between them: seemingly unrelated
// regressions (Zellner, 1962), with a search for the support in place of the regression. From
// several starts it alternates
//
//   covariance ← estimated from the residuals of least squares on the support,
//   support    ← improved in the problem that this covariance has whitened.
//
// If a covariance beats white noise, Wilks' test then checks the support without relying on it.
#pragma once

#include "transform/selection.hpp"

namespace mcps2::recovery {

// A search in white noise, and for several signals the better of that and a search under their
// covariance. y is not zero.
Selection search_with_shared_noise(const Problem& problem, Context& context);

}  // namespace mcps2::recovery
