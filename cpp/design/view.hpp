// The base of the lazy views of a Design, which transform its rows or columns on the fly. A view
// reports the costs of its source, so its correlate_many must call the source's.
#pragma once

#include "design/design.hpp"

namespace mcps2 {

class DesignView : public Design {
   public:
    bool is_implicit() const override { return source_.is_implicit(); }
    bool has_exact_norms() const override { return source_.has_exact_norms(); }
    Index residuals_per_pass() const override { return source_.residuals_per_pass(); }
    double pass_cost() const override { return source_.pass_cost(); }
    double fetch_cost() const override { return source_.fetch_cost(); }
    Index columns_per_pass() const override { return source_.columns_per_pass(); }

   protected:
    // The source outlives the view.
    DesignView(const Design& source, Index rows)
        : Design(rows, source.cols(), source.parts()), source_(source) {}

    // The source's own scan refuses what is unusable.
    void inspect(Index, Context&) const override {}

    const Design& source_;
};

}  // namespace mcps2
