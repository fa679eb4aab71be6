// The design matrix A as an abstract linear operator: products with A and Aᵀ, columns, norms, and
// what each costs. Dense, sparse and implicit matrices, and views of them, all implement it.
#pragma once

#include <memory>
#include <string>

#include "core/context.hpp"

namespace mcps2 {

class Columns;

class Design {
   public:
    // `parts` is 2 if each pair of columns is one complex column of the caller's.
    Design(Index rows, Index cols, Index parts = 1) : rows_(rows), cols_(cols), parts_(parts) {}
    virtual ~Design() = default;

    Index rows() const { return rows_; }
    Index cols() const { return cols_; }
    Index parts() const { return parts_; }

    // The first pass over A, which comes before any other call. It measures the columns, refuses
    // unusable values, and returns Aᵀy on the way. y may hold several signals.
    Vector scan(ConstVectorRef y, Context& context);

    // ‖aᵢ‖². An operator or a view may only estimate them, which serves to rank columns and to
    // scale tolerances. The norms that Columns reports are exact.
    const Vector& squared_norms() const { return squared_norms_; }
    virtual bool has_exact_norms() const { return !is_implicit(); }

    // out = Aᵀr.
    virtual void correlate(ConstVectorRef r, VectorRef out, Context& context) const = 0;

    // out = RᵀA, a row for each residual. A row does not depend on the other residuals.
    virtual void correlate_many(ConstMatrixRef R, MatrixRef out, Context& context) const;

    // How many residuals share a pass in correlate_many, before their arithmetic outweighs it.
    virtual Index residuals_per_pass() const { return 1; }

    // out = Ax.
    virtual void apply(ConstVectorRef x, VectorRef out, Context& context) const = 0;

    // correlate and apply for any number of signals, laid out as Blocks describes.
    void correlate_each(ConstVectorRef r, VectorRef out, Context& context) const;
    void apply_each(ConstVectorRef x, VectorRef out, Context& context) const;

    // The upper triangle of out = AᵀA.
    virtual void gram(MatrixRef out, Context& context) const;

    // out = A[:, indices].
    virtual void copy_columns(const Indices& indices, MatrixRef out, Context& context) const = 0;

    // An empty working set that draws on this design.
    virtual std::unique_ptr<Columns> working_set() const;

    // Whether A is known only by its products. A column then costs one, and norms are estimates.
    virtual bool is_implicit() const { return false; }

    // The cost of one pass, in multiply-adds.
    virtual double pass_cost() const { return static_cast<double>(rows_) * cols_; }

    // The cost of fetching one column, in multiply-adds.
    virtual double fetch_cost() const { return static_cast<double>(rows_); }

    // How many columns a solver should ask for between two passes, so that their cost balances.
    virtual Index columns_per_pass() const;

    Matrix to_dense(Context& context) const;

   protected:
    // scan()'s pass: it writes Aᵀy and the columns' squared norms.
    virtual void measure(ConstVectorRef y, VectorRef correlation, VectorRef squared_norms,
                         Context& context) const = 0;

    // Throws unless the column is usable. Called for those whose squared norm is out of range.
    virtual void inspect(Index column, Context& context) const;

    // A column's name in an error message, numbered as the caller counts the columns.
    std::string name_of(Index column) const;

   private:
    Index rows_, cols_, parts_;
    Vector squared_norms_;
};

}  // namespace mcps2
