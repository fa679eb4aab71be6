// Whether an estimate is plainly sparse, so that it needs no held-out rows.
#pragma once

#include "reconstruct/methods.hpp"

namespace mcps2::reconstruction {

double share_of_noise(double noise_std, ConstVectorRef y);

// Per block. Its entries share one inclusion, unless their columns are zero.
Vector inclusion_of(const Estimate& estimate, const Blocks& blocks);

// The blocks whose z-score is beyond twice the universal threshold. The others are faint, as half
// of those are that a search picks from sizes like 1/j. The threshold grows with the root of the
// variance inflation factor, since among nearly dependent columns any few fit most of y.
Indices strong_blocks(const Estimate& estimate, const Design& design, const Blocks& blocks);

// Whether few blocks lie between the strong ones and the noise. The noise is then not the tail of
// a compressible signal.
bool has_gap(const Candidate& candidate, const Design& design, const Blocks& blocks);

// Whether there is a gap, and the noise is slight. A prior decides only the entries near the noise,
// so no other prior could gain much. Nor could held-out rows confirm a fit that needs all the rows,
// or one that differs from others only where A is weak.
bool is_firm(const Candidate& candidate, const Design& design, const Blocks& blocks);

// The same where similar columns blur the gap: the noise is slight, and the fits with a variance
// for every entry find nearly as much as the supports' error in generalised cross-validation.
bool is_firm_beside(const Candidate& supports, const std::vector<Candidate>& fits,
                    ConstVectorRef y);

}  // namespace mcps2::reconstruction
