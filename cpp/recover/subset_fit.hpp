// A ridge regression on a subset of a pool, with the effect of every single change at hand.
#pragma once

#include "core/updated_cholesky.hpp"
#include "recover/pool.hpp"

namespace mcps2::recovery {

// For the fitted members S it keeps H = (A_SᵀA_S + ridge·I)⁻¹, the regressions W = AᵀA_S·H of all
// columns on S, their correlations c = Aᵀr, and their squared distances e from the span of S, to
// which the ridge adds. A change then costs O(|S|·pool), and a preview of one O(|S|). Pinned
// members are subtracted from y.
//
// Members sit in slots: the forced ones, the other fitted ones, and then the pinned ones.
class SubsetFit {
   public:
    static constexpr Index none = -1;  // no slot, or no column
    // A unit column nearer than the root of this to the members' span counts as lying in it.
    static constexpr double negligible_distance = 1e-11;

    // The misfit, c and e once the member of a slot has left.
    struct Outlook {
        Index slot = none;
        double misfit = 1;
        Vector correlation, distance;
        double resolution = 0, least_misfit = 0;

        // The misfit after an entrant's gain. One that is lost in cancellation counts as the
        // present misfit, if that is as small.
        double after(double gain) const {
            return misfit - gain > resolution ? misfit - gain : least_misfit;
        }
    };

    SubsetFit(const Pool& pool, Context& context);

    // Fits afresh the forced columns and these pool positions. It takes them in order until
    // `most_fitted` are fitted, and skips those that depend on earlier ones.
    void assign(const Members& positions, double ridge,
                Index most_fitted = std::numeric_limits<Index>::max());

    bool can_add(Index column) const;
    void add(const Member& member);
    void drop(Index slot);

    // Whether another column in the place of a fitted member could bring the misfit below this.
    // It is several times quicker than an outlook.
    bool could_reach(Index slot, double misfit) const;

    // Valid until the next call or change.
    const Outlook& outlook(Index slot);
    // The fit if the last outlook's slot went to this member, whose column may be `none`.
    const model::Fit& preview(const Member& entrant);
    const model::Fit& summary();

    const Pool& pool() const { return pool_; }
    Members members() const;
    Member member(Index slot) const;
    Index size() const { return n_fitted() + length(pinned_); }
    Index n_fitted() const { return length(fitted_); }
    Index n_forced() const { return n_forced_; }
    // 1 for a column that may enter, else 0.
    const Vector& outside() const { return outside_; }
    auto inverse_gram() const { return H_.topLeftCorner(n_fitted(), n_fitted()); }
    double ridge() const { return ridge_; }
    double rounding() const;
    double misfit() const { return std::max(misfit_, rounding()); }
    bool is_exact() const { return misfit_ <= rounding(); }

   private:
    double ridge_of(Index column) const { return pool_.weights[column] > 0 ? ridge_ : 0; }
    double value_of(const Member& pinned) const { return pinned.side * pool_.bound[pinned.column]; }
    void reserve(Index capacity);
    void factorise(const Members& positions, Index most_fitted);
    void orthogonalise(Index column);
    void fit(Index column);
    void unfit(Index slot);
    void subtract(Index column, double x);
    void count_pinned(model::Pinned& sums, Index column, int times) const;
    void refresh_if_needed();
    model::Entry entry(Index column, double x, double variance_factor) const;

    const Pool& pool_;
    Context& context_;
    Indices fitted_;
    Members pinned_;
    model::Pinned pinned_sums_;
    Index n_forced_ = 0;
    UpdatedCholesky factor_;  // as of the last assign(); the changes update H itself
    Matrix H_, W_;
    Vector x_, c_, e_, outside_;
    double ridge_ = 0, misfit_ = 1, log_determinant_ = 0;
    double largest_misfit_ = 1;  // since the last refresh; rounding errors scale with it
    Outlook outlook_;
    model::Fit summary_;
    Vector v_, w_, h_, r_;
};

}  // namespace mcps2::recovery
