#include "local/matrix_free/truncated_newton.hpp"

namespace mcps2 {
namespace {

// A working set as a matrix of its own.
class ColumnsDesign final : public Design {
   public:
    explicit ColumnsDesign(const Columns& columns)
        : Design(columns.rows(), columns.size()), columns_(columns) {}

    void correlate(ConstVectorRef r, VectorRef out, Context& context) const override {
        columns_.correlate_run({0, cols()}, r, out.data(), context);
    }

    void apply(ConstVectorRef x, VectorRef out, Context&) const override {
        Vector negated;
        columns_.residual(Vector::Zero(rows()), x, negated);
        out = -negated;
    }

    void copy_columns(const Indices& indices, MatrixRef out, Context&) const override {
        Vector column(rows());
        for (Index i = 0; i < length(indices); ++i) {
            columns_.add(indices[i], 1, column.setZero());
            out.col(i) = column;
        }
    }

   private:
    void measure(ConstVectorRef y, VectorRef correlation, VectorRef squared_norms,
                 Context& context) const override {
        correlate(y, correlation, context);
        for (Index j = 0; j < cols(); ++j) squared_norms[j] = columns_.squared_norm(j);
    }

    const Columns& columns_;
};

}  // namespace

TruncatedNewton::TruncatedNewton(const Columns& columns, const Penalty& penalty, ConstVectorRef y,
                                 Budget& budget)
    : design_(std::make_unique<ColumnsDesign>(columns)),
      problem_{*design_, y, budget, penalty, Vector(columns.size()), Vector(columns.size()),
               {0, 0}} {
    for (Index j = 0; j < columns.size(); ++j) {
        problem_.norms[j] = columns.norm(j);
        problem_.steps[j] = columns.norm(j) > 0 ? 1 / columns.squared_norm(j) : 1;
    }
}

Iterate TruncatedNewton::iterate(const Tolerance& tolerance, const Vector& x, const Vector& r) {
    problem_.tolerance = tolerance;
    Iterate point{x, r, {}};
    problem_.find_correlations(point);
    return point;
}

void TruncatedNewton::descend(const Tolerance& tolerance, std::int64_t most_steps, Vector& x,
                              Vector& r) {
    Iterate point = iterate(tolerance, x, r);
    descend_on_face(problem_, point, most_steps);
    x = point.x, r = point.r;
}

Curvature TruncatedNewton::test(const Tolerance& tolerance, std::int64_t most_steps, Vector& x,
                                Vector& r) {
    Iterate point = iterate(tolerance, x, r);
    const Curvature found = test_for_saddle(problem_, point, most_steps);
    x = point.x, r = point.r;
    return found;
}

// The allowed violation is tol·slope, and a step is a violation over the column's norm.
Tolerance TruncatedNewton::for_step(double step) const {
    const double y_norm = problem_.y.norm();
    double largest = 0;
    for (Index j = 0; j < problem_.norms.size(); ++j)
        if (problem_.norms[j] > 0)
            largest = std::max(largest, problem_.penalty.slope[j] / problem_.norms[j]);
    return {step / (largest > 0 ? std::min(largest, y_norm) : y_norm), y_norm};
}

}  // namespace mcps2
