#include "design/banded.hpp"

#include "core/limits.hpp"
#include "design/columns.hpp"

namespace mcps2 {

double dot_stretch(const Stretch& column, const double* r) {
    return Vector::Map(column.values, column.size).dot(Vector::Map(r + column.first, column.size));
}

void add_stretch(const Stretch& column, double factor, double* r) {
    Vector::Map(r + column.first, column.size) += factor * Vector::Map(column.values, column.size);
}

namespace {

double dot_stretches(const Stretch& a, const Stretch& b) {
    return dot_stretch(a.between(b.first, b.end()), b.values);
}

// A working set that points into the matrix, so nothing is copied.
class BandedColumns final : public Columns {
   public:
    BandedColumns(const Design& design, const std::vector<Stretch>& A) : Columns(design), A_(A) {}

    double dot(Index j, const Vector& r) const override { return dot_stretch(at(j), r.data()); }
    void add(Index j, double factor, Vector& r) const override {
        add_stretch(at(j), factor, r.data());
    }

    void correlate_run(Run run, const Vector& r, double* out, Context&) const override {
        for (Index j = run.first; j < run.first + run.count; ++j)
            for (Index top = 0; top < r.size(); top += rows()) *out++ = dot_stretch(at(j), &r[top]);
    }

    void subtract_run(Run run, const double* x, Vector& r, Context&) const override {
        for (Index j = run.first; j < run.first + run.count; ++j)
            for (Index top = 0; top < r.size(); top += rows()) add_stretch(at(j), -*x++, &r[top]);
    }

    void extend_gram(const Indices& positions, Index first, MatrixRef out,
                     Context& context) const override {
        for (Index j = first; j < length(positions); ++j) {
            for (Index i = 0; i <= j; ++i)
                out(i, j) = dot_stretches(at(positions[i]), at(positions[j]));
            context.poll();
        }
    }

    double column_cost() const override { return design_.pass_cost() / design_.cols(); }

   private:
    const Stretch& at(Index position) const { return A_[indices()[position]]; }
    void store(const Indices&, const Indices&, Context&) override {}
    double measure(Index j) const override { return dot_stretches(at(j), at(j)); }

    const std::vector<Stretch>& A_;
};

class BandedDesign final : public Design {
   public:
    BandedDesign(Index rows, std::vector<Stretch> A) : Design(rows, length(A)), A_(std::move(A)) {
        for (const Stretch& column : A_) pass_cost_ += 1 + column.size;
    }

    void correlate(ConstVectorRef r, VectorRef out, Context&) const override {
        for (Index j = 0; j < cols(); ++j) out[j] = dot_stretch(A_[j], r.data());
    }

    void apply(ConstVectorRef x, VectorRef out, Context&) const override {
        out.setZero();
        for (const Index j : nonzero_indices(x)) add_stretch(A_[j], x[j], out.data());
    }

    void copy_columns(const Indices& indices, MatrixRef out, Context&) const override {
        out.setZero();
        for (Index i = 0; i < out.cols(); ++i) add_stretch(A_[indices[i]], 1, &out(0, i));
    }

    std::unique_ptr<Columns> working_set() const override {
        return std::make_unique<BandedColumns>(*this, A_);
    }

    double pass_cost() const override { return pass_cost_; }

   private:
    void measure(ConstVectorRef y, VectorRef correlation, VectorRef squared_norms,
                 Context& context) const override {
        correlate(y, correlation, context);
        for (Index j = 0; j < cols(); ++j) squared_norms[j] = dot_stretches(A_[j], A_[j]);
    }

    void inspect(Index j, Context&) const override {
        require_usable(Vector::Map(A_[j].values, A_[j].size), name_of(j));
    }

    std::vector<Stretch> A_;
    double pass_cost_ = 0;
};

}  // namespace

std::unique_ptr<Design> banded_design(Index rows, std::vector<Stretch> columns) {
    return std::make_unique<BandedDesign>(rows, std::move(columns));
}

}  // namespace mcps2
