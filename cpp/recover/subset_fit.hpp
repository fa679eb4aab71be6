// Least squares on a subset of a pool, with the effect of every single change at hand.
#pragma once

#include "recover/task.hpp"

namespace mcps2::recovery {

// For members S it keeps H = (A_SᵀA_S)⁻¹, the regressions W = AᵀA_S·H of all columns on S, their
// correlations c = Aᵀr and their squared distances e from the span of S. Adding or dropping a
// member then costs O(|S|·pool), and so does judging all exchanges.
class SubsetFit {
   public:
    // A column to bring in, the member that it replaces (or −1), and the new residual sum of
    // squares.
    struct Change {
        Index column = -1, member = -1;
        double rss = infinity;
    };

    // What the columns could gain, and their distances, once `member` (or −1: none) has left.
    struct Outlook {
        double rss;
        const Vector &gain, &distance;
    };

    SubsetFit(const Pool& pool, Context& context);

    // Leaves only the columns that are always included.
    void reset();
    bool can_add(Index column) const;
    void add(Index column);
    void drop(Index member);
    // Recomputes the coefficients and the residual from the columns, to full accuracy.
    void refresh();

    // With `boxed`, an entering coefficient counts only as far as the box allows.
    Outlook outlook(Index member, bool boxed);
    Change best_addition(bool boxed) { return best_entrant(-1, boxed); }
    Change best_exchange(bool boxed);
    // The optional member whose loss matters least, or −1.
    Index weakest_member() const;

    // The least squared distance of an outside column from the members' span.
    double least_distance() const { return (outside_.array() > 0).select(e_, 1).minCoeff(); }

    const Vector& correlations() const { return c_; }
    // What the columns that are always included leave of y.
    double forced_only_rss() const { return forced_only_rss_; }
    const Pool& pool() const { return pool_; }
    const Indices& members() const { return members_; }
    Index size() const { return length(members_); }
    Index n_forced() const { return n_forced_; }  // they are the first members
    auto coefficients() const { return x_.head(size()); }
    // A coefficient's absolute value; negative if it has a forbidden sign.
    double magnitude(Index member) const {
        return pool_.positive[members_[member]] > 0 ? x_[member] : std::abs(x_[member]);
    }
    double variance_factor(Index member) const { return H_(member, member); }
    double log_determinant() const { return log_determinant_; }
    double rss() const { return std::max(rss_, rss_floor()); }
    // A residual this small is rounding: the fit is exact.
    double rss_floor() const { return 1e-26 * std::pow(1 + coefficients().lpNorm<1>(), 2); }

   private:
    Change best_entrant(Index member, bool boxed);
    void reserve(Index capacity);

    const Pool& pool_;
    Context& context_;
    Indices members_;
    Index n_forced_ = 0;
    Matrix H_, W_;
    Vector x_, c_, e_;
    Vector outside_;  // 1 for a column that may enter, else 0
    double rss_ = 1, forced_only_rss_ = 1, log_determinant_ = 0;
    double largest_rss_ = 1;  // since the last refresh; rounding errors scale with it
    Vector gain_, distance_, v_, w_, h_, r_;
};

}  // namespace mcps2::recovery
