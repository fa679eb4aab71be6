// What recover is asked, and the columns that its exchanges choose from.
#pragma once

#include <optional>

#include "design/columns.hpp"

namespace mcps2::recovery {

// The search works with y and every column scaled to unit norm, so units cannot affect it.
struct Task {
    const Design& design;
    Vector y;                // unit norm
    Vector d;                // the bounds divided by ‖y‖; infinite where none is known
    Vector weights;          // what a column costs to include; 0 includes it always
    Vector positive;         // 1 where an entry may not be negative, else 0
    std::optional<Index> k;  // counts the columns that are always included

    Indices forced;       // the non-zero columns of weight 0
    Index n_optional;     // the other non-zero columns
    Index largest_size;   // of any support
    Index proposal_size;  // the largest that a proposal starts from
};

// Some columns of the task, each of unit norm and addressed by position.
class Pool {
   public:
    explicit Pool(const Task& task) : task_(task), columns_(task.design.working_set()) {}

    // As Columns::update. Call finish() before a search.
    void update(const Indices& kept, const Indices& added, Context& context);
    void finish(Context& context);

    const Task& task() const { return task_; }
    Index size() const { return columns_->size(); }
    const Indices& indices() const { return columns_->indices(); }

    // out = Aᵀaⱼ. `scratch` is resized as needed.
    void gram_column(Index j, Vector& out, Vector& scratch) const;
    // r = y − Σ x[i]·a[positions[i]].
    void residual(const Indices& positions, ConstVectorRef x, Vector& r) const;
    // The residual of least squares on the columns at these positions.
    Vector least_squares_residual(const Indices& positions, Context& context) const;
    double dot(Index j, const Vector& r) const { return scale[j] * columns_->dot(j, r); }
    void correlate(const Vector& r, Vector& out) const;

    Vector scale;  // 1/‖aⱼ‖, or 0 for a zero column
    Vector bound;  // on the coefficient of the unit column
    Vector weights, positive, Aty;

   private:
    const Task& task_;
    std::unique_ptr<Columns> columns_;
    Matrix gram_;  // empty if it would cost more than it saves
};

}  // namespace mcps2::recovery
