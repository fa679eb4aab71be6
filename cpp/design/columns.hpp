// A working set: a few columns of a Design, held so that a solver can use them one at a time.
#pragma once

#include <functional>

#include "design/design.hpp"

namespace mcps2 {

// Columns are addressed by their position here; indices() maps positions to columns of A.
class Columns {
   public:
    explicit Columns(const Design& design) : design_(design) {}
    virtual ~Columns() = default;

    Index rows() const { return design_.rows(); }
    Index size() const { return length(indices_); }
    const Indices& indices() const { return indices_; }
    double squared_norm(Index j) const { return squared_norms_[j]; }
    double norm(Index j) const { return norms_[j]; }

    // Keeps the columns at the ascending positions `kept`, and appends columns `added` of A.
    void update(const Indices& kept, const Indices& added, Context& context);
    // If set, it sees the columns of A that an update is to keep, and may throw to prevent it.
    std::function<void(const Indices&)> watch;

    // aⱼᵀr.
    virtual double dot(Index j, const Vector& r) const = 0;
    // r += factor·aⱼ.
    virtual void add(Index j, double factor, Vector& r) const = 0;
    // out[j] = aⱼᵀr for every column.
    virtual void correlate(const Vector& r, Vector& out) const;
    // The same as dot() and add() for each of the positions, with an entry of out or x for each.
    virtual void dot_each(const Indices& positions, const Vector& r, double* out) const;
    virtual void add_each(const Indices& positions, const double* x, Vector& r) const;
    // A Gauss-Seidel sweep: r += step(j, aⱼᵀr)·aⱼ for one position j after another.
    using Step = std::function<double(Index j, double correlation)>;
    virtual void sweep(const Indices& positions, const Step& step, Vector& r) const;
    // out = Aᵀr and r −= Ax on a run of positions, for any number of signals. They are laid out as
    // Blocks describes.
    struct Run {
        Index first, count;
    };
    virtual void correlate_run(Run run, const Vector& r, double* out, Context& context) const = 0;
    virtual void subtract_run(Run run, const double* x, Vector& r, Context& context) const = 0;
    // The upper triangle of the Gram matrix of the columns at these distinct positions, from its
    // column `first` on. The earlier columns are left as they are, or computed again.
    virtual void extend_gram(const Indices& positions, Index first, MatrixRef out,
                             Context& context) const = 0;
    // The whole upper triangle, which may come from a cache.
    virtual void gram(const Indices& positions, MatrixRef out, Context& context) const {
        extend_gram(positions, 0, out, context);
    }
    // The fraction of these columns whose products with each other gram() would find in its cache.
    virtual double cached_fraction(const Indices&) const { return 0; }
    // The mean cost of dot() or add(), in dense multiply-adds.
    virtual double column_cost() const = 0;

    // r = y − Ax.
    void residual(ConstVectorRef y, const Vector& x, Vector& r) const;
    // The same for each column of X.
    virtual void residuals(ConstVectorRef y, ConstMatrixRef X, MatrixRef R, Context& context) const;

   protected:
    // Rearranges the storage as update() describes, before indices() changes.
    virtual void store(const Indices& kept, const Indices& added, Context& context) = 0;
    // ‖aⱼ‖², from the storage.
    virtual double measure(Index j) const = 0;

    const Design& design_;

   private:
    Indices indices_;
    std::vector<double> squared_norms_, norms_;
};

// Columns copied side by side in double precision.
class DenseColumns : public Columns {
   public:
    explicit DenseColumns(const Design& design) : Columns(design), storage_(design.rows(), 0) {}

    ConstMatrixRef matrix() const { return storage_.leftCols(size()); }

    double dot(Index j, const Vector& r) const override { return storage_.col(j).dot(r); }
    void add(Index j, double factor, Vector& r) const override { r += factor * storage_.col(j); }
    void correlate(const Vector& r, Vector& out) const override;
    void dot_each(const Indices& positions, const Vector& r, double* out) const override;
    void add_each(const Indices& positions, const double* x, Vector& r) const override;
    void sweep(const Indices& positions, const Step& step, Vector& r) const override;
    void correlate_run(Run run, const Vector& r, double* out, Context& context) const override;
    void subtract_run(Run run, const double* x, Vector& r, Context& context) const override;
    void extend_gram(const Indices& positions, Index first, MatrixRef out,
                     Context& context) const override;
    void residuals(ConstVectorRef y, ConstMatrixRef X, MatrixRef R,
                   Context& context) const override;
    double column_cost() const override { return static_cast<double>(rows()); }

   private:
    void store(const Indices& kept, const Indices& added, Context& context) override;
    ConstMatrixRef gathered(const Index* positions, Index count, Matrix& copy) const;
    bool are_pairs(const Indices& positions) const;
    void complex_gram(const Indices& positions, MatrixRef out, Context& context) const;
    double measure(Index j) const override { return storage_.col(j).squaredNorm(); }

    Matrix storage_;
};

// Both triangles of the Gram matrix of the columns at these positions.
Matrix symmetric_gram(const Columns& columns, const Indices& positions, Context& context);

// Turns r, which may hold several signals, into its least-squares residual on the columns at these
// positions. Returns the coefficients, a row for each signal.
Matrix project_out(const Columns& columns, const Indices& positions, Vector& r, Context& context);

// y − Ax for any number of signals, from the columns of the non-zeros.
Vector residual_of(const Design& design, ConstVectorRef y, const Vector& x, Context& context);

}  // namespace mcps2
