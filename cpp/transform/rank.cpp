#include "transform/rank.hpp"

#include "core/limits.hpp"
#include "core/random.hpp"
#include "design/columns.hpp"
#include "design/complex.hpp"
#include "linalg/linalg.hpp"

namespace mcps2::recovery {
namespace {

// The pivot is chosen among this many columns, which keeps the basis well conditioned.
constexpr Index pivot_window = 32;
// The rank is reached where what is left of the unit columns falls by this factor in one step, to
// the rounding of single precision or below. A gradual fall is ill-conditioning.
constexpr double rank_gap = 1e-3, single_rounding = 1e-5, double_rounding = 1e-13;
// Up to this many dependent columns may be levels of factors.
constexpr Index most_factors = 8;
// A search for the rank is worth starting if it can reach this share of the full rank.
constexpr double least_reach = 0.25;

// The cost of a basis of this rank, in multiply-adds.
double cost_of_range(const Design& design, double rank) {
    return rank * (2 * design.rows() * rank + design.fetch_cost());
}

// A·g for a random g, in which all columns have about the same weight.
Vector random_image(const Design& design, Randomness& random, Context& context) {
    Vector g(design.cols()), image(design.rows());
    for (Index j = 0; j < g.size(); ++j) {
        const double squared_norm = design.squared_norms()[j];
        g[j] = squared_norm > 0 ? random.between(-1, 1) / std::sqrt(squared_norm) : 0;
    }
    design.apply(g, image, context);
    return image;
}

// A quick proof for most matrices: evenly spaced columns, a few more than there are rows, have a
// well-conditioned Gram matrix.
bool has_full_rank(const Design& design, Context& context) {
    const Index m = design.rows(), n = design.cols(), count = std::min(n, m + pivot_window);
    const Index order = std::min(m, n);
    require_memory(2.0 * m * count, "the test for dependent rows");
    Indices sample(count);
    for (Index j = 0; j < count; ++j) sample[j] = j * n / count;
    Matrix columns(m, count), gram(order, order);
    design.copy_columns(sample, columns, context);
    for (Index j = 0; j < count; ++j) {
        auto column = Vector::Map(&columns(0, j), m);
        if (const double norm = column.norm(); norm > 0) column /= norm;
    }
    if (m <= n)
        outer_gram_upper(columns, Vector::Ones(count), gram, context);
    else
        gram_upper(columns, gram, context);
    return cholesky(gram, Vector::Constant(order, rank_gap * single_rounding), context) == order;
}

// A rank-revealing QR factorisation: Gram-Schmidt with column pivoting (Businger and Golub, 1965),
// on a window that moves over the columns in random order. Where the window is used up, a product
// with a random vector tells whether the range is complete (Halko, Martinsson and Tropp, 2011).
class RangeFinder {
   public:
    RangeFinder(const Design& design, Context& context)
        : design_(design), context_(context), basis_(design.rows(), 0), scratch_(design.rows()) {
        for (Index j = 0; j < design.cols(); j += design.parts())
            if (design.squared_norms()[j] > 0) unseen_.push_back(j);
        n_columns_ = length(unseen_) * design.parts();
        window_.resize(std::min(pivot_window, length(unseen_)));
        for (Vector& column : window_) column = next_column();
    }

    // False if the rank is full, has no gap, or is above `most`.
    bool find(Index most) {
        const Index m = design_.rows();
        for (double last = 1; rank_ + design_.parts() < std::min(m, n_columns_) + 1;) {
            const double tolerance = std::min(rank_gap * last, single_rounding);
            Vector& pivot = *std::max_element(
                window_.begin(), window_.end(),
                [](const Vector& a, const Vector& b) { return a.squaredNorm() < b.squaredNorm(); });
            if (pivot.norm() <= tolerance)
                pivot = remainder(random_image(design_, random_, context_));
            if (pivot.norm() <= tolerance) return true;
            last = pivot.norm();
            if (last < double_rounding / rank_gap || rank_ >= most || context_.expired())
                return false;
            n_needing_last_ = std::count_if(window_.begin(), window_.end(), [&](const Vector& v) {
                return v.norm() > rank_gap * last;
            });
            append(pivot);
            pivot = next_column();
        }
        return false;
    }

    Index rank() const { return rank_; }
    Matrix basis() const { return basis_.leftCols(rank_); }

    // Whether most of the dependent columns need the whole basis, as after a projection. A copy
    // needs one vector of it, and each factor has only one dependent level.
    bool has_general_position() const {
        const Index n_last = std::min(pivot_window, (n_columns_ - rank_) / design_.parts() + 1);
        return n_needing_last_ > most_factors && 4 * n_needing_last_ > 3 * n_last;
    }

    // What the basis leaves of v/‖v‖.
    Vector remainder(Vector v) {
        if (v.norm() > 0) v /= v.norm();
        subtract_projection(0, v);
        return v;
    }

   private:
    void subtract_projection(Index first, Vector& v) {
        if (first == rank_) return;
        const ConstMatrixRef part = basis_.middleCols(first, rank_ - first);
        along_.resize(part.cols());
        multiply_transposed(part, v, along_);
        multiply(part, along_, scratch_);
        v -= scratch_;
    }

    // Zero once all have been seen.
    Vector next_column() {
        Vector column = Vector::Zero(design_.rows());
        if (unseen_.empty()) return column;
        std::swap(unseen_[random_.below(length(unseen_))], unseen_.back());
        design_.copy_columns({unseen_.back()}, column, context_);
        unseen_.pop_back();
        return remainder(std::move(column));
    }

    void append(const Vector& pivot) {
        context_.poll();
        const Index m = design_.rows(), first = rank_;
        if (first + design_.parts() > basis_.cols()) {
            require_memory(3.0 * m * (first + 2), "a basis of the range of A");
            basis_.conservativeResize(m, 2 * (first + 2));
        }
        Vector q = remainder(pivot);
        q /= q.norm();
        for (Index part = 0; part < design_.parts(); ++part) {
            if (part > 0) multiply_by_i(q);
            std::copy_n(q.data(), m, &basis_(0, rank_++));
        }
        for (Vector& column : window_) subtract_projection(first, column);
    }

    const Design& design_;
    Context& context_;
    Randomness random_{0, 0};
    Indices unseen_;
    std::vector<Vector> window_;  // what the basis leaves of some unit columns
    Matrix basis_;
    Index rank_ = 0, n_columns_ = 0, n_needing_last_ = 0;
    Vector along_, scratch_;
};

}  // namespace

Index affordable_rank(const Design& design, double passes, double least_work) {
    const double budget = std::max(passes * design.pass_cost(), least_work);
    const Index full = std::min(design.rows(), design.cols());
    Index rank = full;
    while (rank > 0 && cost_of_range(design, rank) > budget) rank -= 1 + rank / 8;
    return rank >= least_reach * full ? rank : 0;
}

std::optional<Matrix> range_of_dependent_rows(const Problem& problem, Index most_rank,
                                              Context& context) {
    const Design& design = problem.design;
    const bool may_be_full = most_rank >= least_reach * std::min(design.rows(), design.cols());
    if (most_rank == 0 || (may_be_full && has_full_rank(design, context))) return std::nullopt;
    RangeFinder finder(design, context);
    if (!finder.find(most_rank)) return std::nullopt;
    for (Index first = 0; first < problem.y.size(); first += design.rows())
        if (finder.remainder(Vector::Map(&problem.y[first], design.rows())).norm() >
            single_rounding)
            return std::nullopt;
    // Dependent columns with a y free of noise look the same, and then all the rows do count. That
    // is the likelier reading if the rows are many and the dependences short or few. A search also
    // needs a column to choose and two rows to spare.
    const bool is_rows =
        2 * finder.rank() > problem.observations() || finder.has_general_position();
    if (!is_rows || finder.rank() < problem.options.forced_columns() + 3 * design.parts())
        return std::nullopt;
    return finder.basis();
}

bool fits_any_image(const Problem& problem, const Indices& support, Context& context) {
    // The fit leaves at most this share of y's norm, and that of the image is within this factor.
    constexpr double nearly_exact = 0.01, as_well = 100;
    constexpr Index missing_dimensions = 4;
    const Design& design = problem.design;
    const Indices used = problem.options.blocks.columns(support);
    // With few columns in the support or outside it, they are copies or the levels of factors. With
    // few spare rows, any support would seem to fit.
    const Index n_spare =
        (std::min(design.cols(), problem.observations()) - length(used)) / design.parts();
    if (length(used) <= most_factors || n_spare < missing_dimensions) return false;
    const auto columns = design.working_set();
    columns->update({}, used, context);
    const auto leftover = [&](Vector v) {
        v /= v.norm();
        project_out(*columns, first_indices(length(used)), v, context);
        return v;
    };
    const double of_y = leftover(problem.y).norm() + double_rounding;
    if (of_y > nearly_exact) return false;
    // Among many supports, one that is a few dimensions short of the rank fits y by chance. So
    // the last image may use the others too.
    Randomness random(0, 0);
    std::vector<Vector> images(1 + std::min(missing_dimensions, n_spare / 2) * design.parts());
    for (Vector& image : images) {
        image = leftover(random_image(design, random, context));
        for (const Vector* other = images.data(); other != &image; ++other)
            if (other->norm() > 0) image -= other->dot(image) / other->squaredNorm() * *other;
    }
    const double of_image = images.back().norm() + double_rounding;
    return of_image < as_well * of_y && of_y < as_well * of_image;
}

Problem in_basis(const Problem& problem, const Matrix& Q, Context& context) {
    struct Owner {
        Matrix A;
        std::unique_ptr<Design> design;
    };
    const Index r = Q.cols(), n = problem.design.cols(), signals = problem.options.blocks.signals();
    require_memory(static_cast<double>(r) * n, "the independent rows of A");
    const auto owner = std::make_shared<Owner>(Owner{Matrix(r, n), nullptr});
    problem.design.correlate_many(Q, owner->A, context);
    // Every other column of the real form holds a complex column, its parts interleaved.
    const double* data = owner->A.data();
    owner->design = problem.design.parts() == 1
                        ? dense_design(data, r, n, Order::column_major, r)
                        : dense_design(reinterpret_cast<const std::complex<double>*>(data), r / 2,
                                       n / 2, Order::column_major, r);
    Vector y(r * signals);
    cross_product(Q, Matrix::Map(problem.y.data(), Q.rows(), signals),
                  Matrix::Map(y.data(), r, signals), context);
    owner->design->scan(y, context);
    return {*owner->design, std::move(y), problem.options, {owner, owner->design.get()}};
}

}  // namespace mcps2::recovery
