// Whether an estimate is plainly sparse, so that it needs no held-out rows.
#pragma once

#include "reconstruct/reconstruct.hpp"

namespace mcps2::reconstruction {

// More noise than this share of y may be a host of small entries.
constexpr double firm_noise_share = 0.015;

double share_of_noise(double noise_std, ConstVectorRef y);

// Per block. Its entries share one inclusion, unless their columns are zero.
Vector inclusion_of(const Estimate& estimate, const Blocks& blocks);

// The blocks beyond twice the universal threshold. The others are faint, as half of those are that
// a search picks from sizes like 1/j.
Indices strong_blocks(const Estimate& estimate, const Blocks& blocks);

// Whether the signal is plainly sparse. VAMP must find half of the members clear too. The noise is
// judged without the few strongest, since a mean level can dwarf the rest.
bool is_firm(const Estimate& supports, Index n_clear, const Design& design, const Blocks& blocks,
             ConstVectorRef y);

}  // namespace mcps2::reconstruction
