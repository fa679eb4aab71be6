// The columns that exchanges choose from.
#pragma once

#include "design/columns.hpp"
#include "recover/task.hpp"

namespace mcps2::recovery {

// Some columns of the task, each of unit norm and addressed by position.
class Pool {
   public:
    explicit Pool(const Task& task) : task_(task), columns_(task.design.working_set()) {}

    // Holds the support, the forced columns and the support's likeliest rivals, or all columns if
    // it has been told to.
    void surround(const Members& support, Context& context);
    void hold_everything(Context& context);
    bool holds_everything() const { return size() == task_.design.cols(); }

    // Given k, least squares alone decides, and a pin could only make it worse.
    bool allows_pins() const { return has_box && !task_.known.k; }

    // From columns of A to positions, and back to ascending columns.
    Members locate(Members members) const;
    Members columns_at(Members positions) const;

    const Task& task() const { return task_; }
    Index size() const { return columns_->size(); }
    const Indices& indices() const { return columns_->indices(); }

    // The residual of least squares on the support last surrounded, and its correlations with all
    // the columns of A, at unit norm.
    const Vector& last_residual() const { return residual_; }
    const Vector& last_correlations() const { return correlations_; }

    // out = Aᵀaⱼ. `scratch` is resized as needed.
    void gram_column(Index j, VectorRef out, Vector& scratch) const;
    // r += x·aⱼ.
    void add(Index j, double x, Vector& r) const { columns_->add(j, x * scale[j], r); }
    double dot(Index j, const Vector& r) const { return scale[j] * columns_->dot(j, r); }
    void correlate(const Vector& r, Vector& out) const;

    Vector scale;  // 1/‖aⱼ‖, or 0 for a zero column
    Vector bound;  // on the coefficient of the unit column
    Vector weights, positive, Aty;
    bool has_box = false;

   private:
    void gather(std::vector<char> is_missing, bool exclusively, Context& context);
    void finish(Context& context);
    Vector least_squares_residual(const Members& positions, Context& context) const;
    Vector correlate_all(const Vector& r, Context& context) const;
    Vector coherence(const Members& positions, Context& context) const;

    const Task& task_;
    std::unique_ptr<Columns> columns_;
    Indices position_of_;
    Matrix gram_;  // empty if it would cost more than it saves
    std::optional<Indices> surrounded_;
    Vector residual_, correlations_;
};

}  // namespace mcps2::recovery
