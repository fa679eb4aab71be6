// Stepwise regression on a pool: a ridge fit on one support, with the effect of every single
// addition, deletion and swap at hand.
#pragma once

#include "search/fit/sweep_tableau.hpp"

namespace mcps2::recovery {

// Backward elimination of a least-squares fit. It works on a copy of H alone, so a step costs
// O(|S|²) instead of O(|S|·pool).
class Elimination {
   public:
    virtual ~Elimination() = default;

    const model::Fit& fit() const { return fit_; }

    // Drops an atom of a forbidden sign, or else the optional one whose loss raises the RSS least,
    // and returns its position in the pool. That is SubsetFit::none if no optional atom is left.
    virtual Index drop_weakest() = 0;

   protected:
    model::Fit fit_;
};

// Atoms sit in slots: the forced ones, the other fitted ones, and then the pinned ones. Their
// `block` is a position in the pool. This interface hides from the searches whether they are single
// entries or blocks.
class SubsetFit {
   public:
    static constexpr Index none = -1;  // no slot, or no column

    // The scores of all swaps for one slot. Without that slot's atom the fit has this `rss`, and
    // the atom at position j would lower it by correlationⱼ²/distanceⱼ. A block's distance is the
    // geometric mean of the Schur complements of its independent columns, and 0 if the rows leave
    // no room for it.
    struct SwapScores {
        Index slot = none;
        double rss = 1;
        Vector correlation, distance;
        Eigen::ArrayXf sizes;  // the number of entries that each atom would add
        double resolution = 0, least_rss = 0;

        // The RSS after a gain. If that is lost in cancellation, it counts as the present RSS,
        // provided that is as small.
        double after(double gain) const {
            const double least = least_rss;  // a load in one branch would keep loops scalar
            return rss - gain > resolution ? rss - gain : least;
        }
    };

    // One entry of x, for a y of unit norm.
    struct Coefficient {
        Index entry;
        double scale;               // 1/‖aⱼ‖
        double x, variance_factor;  // for the unit column
    };

    // An EntryFit or a BlockFit, as the pool's blocks call for.
    static std::unique_ptr<SubsetFit> of(const Pool& pool, Context& context);
    virtual ~SubsetFit() = default;

    // Fits afresh the forced atoms and these pool positions. It takes them in order until
    // `most_fitted` are fitted, and skips those that depend on earlier ones.
    void assign(const Support& positions, double ridge,
                Index most_fitted = std::numeric_limits<Index>::max());

    virtual bool can_add(Index column) const = 0;
    // Whether an outside block has so many columns that it would fit whatever is left.
    virtual bool lacks_room(Index) const { return false; }
    virtual void add(const Atom& atom) = 0;
    virtual void drop(Index slot) = 0;

    // False if no swap of this fitted slot could bring the RSS below `rss`. It is several times
    // quicker than swap_scores.
    virtual bool may_reach(Index slot, double rss) const = 0;

    // For the slot `none`, these score additions. They are valid until the next call or change.
    virtual const SwapScores& swap_scores(Index slot) = 0;
    // The fit that would result if this atom took the slot of the last swap_scores. An atom whose
    // block is `none` previews a deletion.
    virtual const model::Fit& preview(const Atom& entering) = 0;
    virtual const model::Fit& summary() = 0;

    virtual std::unique_ptr<Elimination> elimination() = 0;
    virtual std::vector<Coefficient> coefficients(Index slot) const = 0;
    // The largest variance factor of an optional entry. It is infinite if one is undetermined.
    virtual double largest_variance_factor() const;

    // The variance factor gᵀHg of Σ gⱼxⱼ, for a factor gⱼ of each of the caller's columns.
    double variance_factor_of(const Vector& contrast) const;

    // What turns a cost into that for the caller's y and columns.
    double cost_of_units() const;

    const Pool& pool() const { return pool_; }
    Support support() const;
    Atom atom(Index slot) const;
    Index size() const { return n_fitted() + length(pinned_); }
    Index n_fitted() const { return length(fitted_); }
    Index n_forced() const { return n_forced_; }
    // The number of real entries that are fitted.
    Index n_entries() const { return tableau_.size() * pool_.blocks().signals(); }
    // 1 for a position that may enter, else 0.
    const Vector& outside() const { return outside_; }
    // SweepTableau describes these two.
    double negligible_distance() const { return tableau_.negligible_distance(); }
    bool hides_columns() const { return tableau_.hides_columns(); }
    double ridge() const { return tableau_.ridge(); }
    double rss() const { return std::max(tableau_.rss(), tableau_.rounding()); }
    bool is_exact() const { return tableau_.rss() <= tableau_.rounding(); }

   protected:
    SubsetFit(const Pool& pool, Context& context)
        : pool_(pool), context_(context), tableau_(pool, context) {}

    // Has the tableau take a position's columns, while assign() factorises. False if it took none.
    virtual bool take(Index position) = 0;
    // Completes scores_, whose slot and RSS are set.
    const SwapScores& resolved_scores();

    const Pool& pool_;
    Context& context_;
    SweepTableau tableau_;
    Indices fitted_;
    Support pinned_;
    model::Pinned pinned_sums_;
    Index n_forced_ = 0;
    Vector outside_;
    SwapScores scores_;
    model::Fit summary_;
};

std::unique_ptr<SubsetFit> entry_fit(const Pool& pool, Context& context);
std::unique_ptr<SubsetFit> block_fit(const Pool& pool, Context& context);

}  // namespace mcps2::recovery
