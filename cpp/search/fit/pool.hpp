// The candidate pool: the working set of a swap search, with its Gram matrix.
#pragma once

#include "design/gram_cache.hpp"
#include "search/problem/normalised_problem.hpp"

namespace mcps2::recovery {

// A residual r, and ‖A_bᵀr‖ for each block b of the problem, with unit columns. For single entries
// that is aⱼᵀr, with its sign.
struct Residual {
    Vector r, correlations;
};

// It holds some blocks of the problem, and addresses them and their columns by position. All its
// products are those of columns scaled to unit norm.
class Pool {
   public:
    explicit Pool(const NormalisedProblem& problem)
        : problem_(problem), columns_(problem.design.working_set()) {}

    // Makes the pool the support, the forced blocks, and the blocks most likely to enter. After
    // hold_everything it stays as it is.
    void surround(const Support& support, Context& context);
    // Adds those of these blocks that it lacks. They may repeat.
    void include(const Indices& blocks, Context& context);
    // If this many of its blocks could replace an atom of the support last surrounded, and they
    // fill much of the room for coherent blocks, more may lie outside. It then multiplies that
    // room, from the next surround on, and returns true.
    bool widen_for(Index n_rivals);
    void hold_everything(Context& context);
    bool holds_everything() const { return size() == problem_.n_blocks(); }

    // Given k, least squares alone decides, and a pin could only make it worse. A block on its
    // bound would still have a direction to fit.
    bool allows_pins() const { return has_box && !problem_.known.k && blocks_.are_entries(); }

    // These map blocks of the problem to positions, and positions back to ascending blocks.
    Support locate(Support atoms) const;
    Support blocks_at(Support positions) const;

    const NormalisedProblem& problem() const { return problem_; }
    Index size() const { return length(indices_); }
    const Indices& indices() const { return indices_; }
    const Blocks& blocks() const { return blocks_; }
    // Per column: its index in A, and the position of its block.
    Index n_columns() const { return columns_->size(); }
    const Indices& columns() const { return columns_->indices(); }
    const Indices& owners() const { return owners_; }

    // The residual of least squares on the support last surrounded.
    const Residual& last_residual() const { return residual_; }

    // What least squares on the forced blocks and these others leaves of y. The pool then holds
    // them, and serves no SubsetFit any more.
    Vector residual_without(const Support& optional, Context& context);

    // What least squares on the atoms at these positions leaves of y.
    Vector least_squares_residual(const Support& positions, Context& context) const;
    // y − Ax, for an x of the whole problem that is zero outside the pool.
    Vector residual_of(const Vector& x, Context& context) const;

    // out = Aᵀaⱼ, for all columns or for some. `scratch` is resized as needed.
    void gram_column(Index j, VectorRef out, Vector& scratch) const;
    void gram_entries(Index j, const Indices& columns, double* out, Vector& scratch) const;
    // r −= aⱼ·x and aⱼᵀr, with a number for each signal.
    void subtract(Index j, Vector x, Vector& r, Context& context) const;
    Vector dots(Index j, const Vector& r, Context& context) const;
    // A dense copy of these columns, followed by the signals of a vector like y.
    Matrix unit_columns(const Indices& columns, const Vector& y) const;
    // Aᵀr, with a column for each signal.
    Matrix correlations(const Vector& r, Context& context) const;

    // The pool lists the pairs i < j of columns within each block that is not orthogonal, ordered
    // by j and then i. This is the index of the first pair of a block.
    Index first_pair(Index position) const { return first_pairs_[position]; }
    const std::vector<std::pair<Index, Index>>& pairs() const { return pairs_; }
    // sums += factor·vᵢvⱼ for each pair.
    void add_to_pairs(double factor, const double* v, Vector& sums) const {
        for (Index p = 0; p < sums.size(); ++p)
            sums[p] += factor * v[pairs_[p].first] * v[pairs_[p].second];
    }

    // Per column.
    Vector scale;        // 1/‖aⱼ‖, or 0 for a zero column
    Vector is_optional;  // 1 or 0
    Matrix Aty;
    // Per pair: aᵢᵀaⱼ.
    Vector cross;
    // Per block.
    Vector radius;       // d, for a y of unit norm
    Vector bound;        // the largest norm that d allows on the unit columns
    Vector used_widths;  // how many of its columns are not zero
    Vector ranks;        // and how many are independent
    Vector weights, positive;
    bool has_box = false;
    // Whether fits that start from now on use the columns themselves, and not their Gram matrix.
    bool is_orthogonalised = false;

   private:
    void gather(std::vector<char> is_missing, bool exclusively, Context& context);
    void describe_blocks();
    void finish(Context& context);
    void list_pairs(Context& context);
    void want_copies(const Support& atoms, std::vector<char>& is_wanted) const;
    Vector correlate_all(const Support& positions, Context& context);

    const NormalisedProblem& problem_;
    std::unique_ptr<Columns> columns_;
    Indices indices_, position_of_, owners_;
    Blocks blocks_;
    GramCache gram_;         // of the unscaled columns
    bool has_gram_ = false;  // unless it would cost more than it saves
    std::vector<std::pair<Index, Index>> pairs_;
    Indices first_pairs_;
    std::optional<Indices> surrounded_;
    Residual residual_;
    Vector marginal_correlations_;   // those of the residual of the forced blocks alone
    Index coherent_room_ = 0;        // the least number of coherent blocks that it has room for
    bool is_short_of_room_ = false;  // the last surround has filled that room
};

}  // namespace mcps2::recovery
