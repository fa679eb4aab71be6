// Improves a proposed support by adding, dropping and exchanging single columns.
#pragma once

#include "recover/criterion.hpp"

namespace mcps2::recovery {

struct Candidate {
    Indices support;  // columns of A, ascending
    double cost = infinity;
};

class Exchange {
   public:
    Exchange(const Pool& pool, const Criterion& criterion, Context& context)
        : fit_(pool, context), criterion_(criterion), context_(context) {}

    // Starts from the first `size` of the ranked pool positions, filled up greedily, and finds the
    // best fit of that size nearby. Then it shrinks to the size that the criterion likes, and
    // polishes the result unless its cost is above `worth_polishing`.
    Candidate improve(const Indices& ranked, Index size, bool boxed, double worth_polishing);

    // Sets the fit to these pool positions, afresh.
    void assign(const Indices& positions);

    SubsetFit& fit() { return fit_; }

   private:
    bool is_exact() const { return fit_.rss() <= fit_.rss_floor(); }
    void grow(Index size, bool boxed);
    void exchange_while_better(bool boxed);
    void shrink();
    bool try_change(Index member, Index column, double& cost);
    void polish();

    SubsetFit fit_;
    const Criterion& criterion_;
    Context& context_;
};

}  // namespace mcps2::recovery
