#include "transform/signals.hpp"

#include "core/limits.hpp"
#include "core/random.hpp"
#include "design/columns.hpp"
#include "design/complex.hpp"
#include "linalg/least_squares.hpp"
#include "linalg/linalg.hpp"
#include "model/noise_covariance.hpp"

namespace mcps2::recovery {
namespace {

// A signal is a combination of others if this fraction of its variation is left, which allows
// for single precision. It is zero at that fraction of all of y.
constexpr double leftover_of_combination = 1e-6, size_of_zero = 1e-12;

// The real form of complex columns, in which each is followed by i times it. Real ones, of one
// part, stay as they are.
Matrix real_form(const Matrix& columns, Index parts) {
    Matrix all(columns.rows(), parts * columns.cols());
    for (Index j = 0; j < all.cols(); ++j) {
        all.col(j) = columns.col(j / parts);
        if (j % parts == 1) multiply_by_i(all.col(j));
    }
    return all;
}

Matrix from_real_form(const Matrix& all, Index parts) {
    Matrix columns(all.rows(), all.cols() / parts);
    for (Index j = 0; j < columns.cols(); ++j) columns.col(j) = all.col(parts * j);
    return columns;
}

// A large mean must not make what two signals differ in look small.
double norm_about_mean(const Vector& signal, Index parts) {
    double sum = 0;
    for (Index part = 0; part < parts; ++part) {
        double mean = 0;
        for (Index i = part; i < signal.size(); i += parts) mean += signal[i];
        mean /= signal.size() / parts;
        for (Index i = part; i < signal.size(); i += parts) sum += std::pow(signal[i] - mean, 2);
    }
    return std::sqrt(sum);
}

// A vector like y, as a matrix with a column for each signal, and back.
Matrix as_columns(const Vector& y, Index signals) {
    return Matrix::Map(y.data(), y.size() / signals, signals);
}
Vector stacked(const Matrix& Y) { return Vector::Map(Y.data(), Y.size()); }

// A vector like x as the matrix X, with a column for each signal, in the real form.
Matrix coefficient_matrix(const Vector& x, const Blocks& blocks) {
    return real_form(as_columns(x, x.size() / blocks.signals()).transpose(), blocks.parts());
}

// X·factors, as a vector like x.
Vector mixed(const Matrix& X, const Matrix& factors, Context& context) {
    Vector x(factors.cols() * X.rows());
    cross_product(factors, Matrix(X.transpose()), by_signal(x, factors.cols()), context);
    return x;
}

// Makes v a unit vector orthogonal to the first `count` columns of the basis, by Gram-Schmidt with
// reorthogonalisation, and stores its real form behind them. False if no more than `floor` is left.
bool extend_basis(Matrix& basis, Index count, Vector v, Index parts, double floor) {
    Vector along(count), part(v.size());
    for (int repeat = 0; repeat < 2 && count > 0; ++repeat) {
        multiply_transposed(basis.leftCols(count), v, along);
        multiply(basis.leftCols(count), along, part);
        v -= part;
    }
    if (v.norm() <= floor) return false;
    v /= v.norm();
    const Matrix added = real_form(as_columns(v, 1), parts);
    std::copy_n(added.data(), added.size(), &basis(0, count));
    return true;
}

Options for_mixed_signals(Options options) {
    options.d.setConstant(infinity);
    options.positive.setZero();
    options.noise_std.reset();
    return options;
}

}  // namespace

Vector SignalBasis::restore(const Vector& x, Context& context) const {
    return mixed(coefficient_matrix(x, blocks), factors, context);
}

Vector SignalBasis::restore_variances(const Vector& variances, Context& context) const {
    return mixed(coefficient_matrix(variances, blocks).cwiseAbs(), factors.cwiseAbs2(), context);
}

void SignalBasis::restore(SearchResult& found, Context& context) const {
    found.x = restore(found.x, context);
    found.entries.mean = restore(found.entries.mean, context);
    found.entries.variance = restore_variances(found.entries.variance, context);
}

// Centred signals span one row less than there are.
std::optional<SignalBasis> independent_signals(const Design& design, ConstVectorRef y,
                                               const Blocks& blocks, Context& context) {
    const Index m = design.rows(), signals = blocks.signals(), parts = blocks.parts();
    const Index most = std::min(signals, m / parts - 1);
    if (most < 2) return std::nullopt;
    require_memory(3.0 * parts * m * most, "the test for repeated signals");
    const Eigen::Map<const Matrix> Y(y.data(), m, signals);
    const double negligible = size_of_zero * y.norm();
    Matrix basis(m, parts * most), kept(m, most);
    Index count = 0;
    for (Index t = 0; t < signals; ++t) {
        context.poll();
        const Vector signal = Y.col(t);
        const double floor = leftover_of_combination * norm_about_mean(signal, parts) + negligible;
        if (!extend_basis(basis, parts * count, signal, parts, floor)) continue;
        if (count + 1 == most) return std::nullopt;
        std::copy_n(Y.data() + t * m, m, &kept(0, count++));
    }

    const Index order = parts * count;
    basis.conservativeResize(m, order);
    kept.conservativeResize(m, count);
    Matrix R(order, order), factors(signals, order);
    cross_product(basis, real_form(kept, parts), R, context);
    cross_product(Y, basis, factors, context);
    divide_by_lower(factors, R, context);
    return SignalBasis{stacked(kept), blocks.with_signals(count), factors.transpose()};
}

Selection with_independent_signals(const Problem& problem, Context& context, const Select& select) {
    const auto basis = problem.options.k ? std::nullopt
                                         : independent_signals(problem.design, problem.y,
                                                               problem.options.blocks, context);
    if (!basis) return select(problem);
    Problem fewer{problem.design, basis->y, problem.options, problem.owned};
    fewer.options.blocks = basis->blocks;
    Selection found = select(fewer);
    basis->restore(found, context);
    return found;
}

std::optional<model::Noise> estimate_covariance(const Vector& residuals, const Blocks& blocks,
                                                Index freedom, Context& context) {
    if (freedom < blocks.parts() || residuals.norm() <= size_of_zero) return std::nullopt;
    return model::estimate_covariance(real_form_of_signals(residuals, blocks), blocks.parts(),
                                      freedom, context);
}

Problem whiten_signals(const Problem& problem, const Matrix& root, Context& context) {
    Options options = for_mixed_signals(problem.options);
    const Index parts = options.blocks.parts();
    Matrix Y = real_form_of_signals(problem.y, options.blocks);
    divide_by_upper(Y, root, context);
    return {problem.design, stacked(from_real_form(Y, parts)), std::move(options), problem.owned};
}

void unwhiten_signals(SearchResult& found, const Blocks& blocks, const Matrix& root,
                      Context& context) {
    SignalBasis{{}, blocks, from_real_form(root, blocks.parts())}.restore(found, context);
}

// Orthogonal iteration on YᵀY (Golub and Van Loan, Matrix Computations, section 8.2). The subspace
// need not be exact, since any mixture of the signals has their support.
Problem principal_signals(const Problem& problem, const Vector& residuals, Index count,
                          Context& context) {
    constexpr int n_iterations = 8;
    Options options = for_mixed_signals(problem.options);
    const Index m = problem.design.rows(), signals = options.blocks.signals();
    const Index parts = options.blocks.parts();
    Matrix Y = as_columns(problem.y, signals);
    for (Index t = 0; t < signals; ++t) {
        const double level = Vector::Map(&residuals[t * m], m).norm();
        Vector::Map(&Y(0, t), m) /= level + leftover_of_combination * residuals.norm();
    }
    Y = real_form(Y, parts);
    Matrix components(m, count), directions(Y.cols(), count);
    Randomness random(options.seed, 0);
    for (Index i = 0; i < components.size(); ++i) components(i) = random.between(-1, 1);
    for (int iteration = 0; iteration < n_iterations; ++iteration) {
        cross_product(Y, components, directions, context);
        Matrix basis = Matrix::Zero(Y.cols(), parts * count);
        for (Index c = 0; c < count; ++c)
            extend_basis(basis, parts * c, directions.col(c), parts, 0);
        product(Y, from_real_form(basis, parts), components, context);
    }
    options.blocks = options.blocks.with_signals(count);
    Vector y = stacked(components);
    y /= y.norm();
    return {problem.design, std::move(y), std::move(options), problem.owned};
}

void fit_all_signals(const Problem& problem, SearchResult& found, Context& context) {
    const Design& design = problem.design;
    const Options& options = problem.options;
    const Index m = design.rows(), signals = options.blocks.signals();
    const Indices support = blocks_of(found.support), used = options.blocks.columns(support);
    const Indices positions = first_indices(length(used));
    const auto columns = design.working_set();
    columns->update({}, used, context);
    Vector residuals = problem.y;
    found.x.setZero(design.cols() * signals);
    put(stacked(project_out(*columns, positions, residuals, context)),
        options.blocks.entries(support), found.x);

    // The variances over the noise's. That of a centred constant is the caller's intercept's.
    Vector factors = design.squared_norms();
    for (double& factor : factors) factor = factor > 0 ? 1 / factor : 0;
    Vector& mean = found.entries.mean = found.x;
    design.correlate_each(residuals, mean, context);
    for (Index i = 0; i < mean.size(); ++i) mean[i] = found.x[i] + mean[i] * factors[i / signals];
    Matrix contrasts = Matrix::Identity(length(used), length(used));
    for (Index i = 0; i < length(used) && options.intercept_contrast.size() > 0; ++i)
        for (Index j = 0; used[i] == options.intercept_column && j < length(used); ++j)
            contrasts(i, j) = options.intercept_contrast[used[j]];
    const LeastSquares fit(symmetric_gram(*columns, positions, context), context);
    put(fit.fitted_variances(std::move(contrasts), context), used, factors);

    const double freedom = std::max<Index>(problem.observations() - fit.rank(), 1);
    found.entries.variance.resize(mean.size());
    for (Index t = 0; t < signals; ++t) {
        const double variance = Vector::Map(&residuals[t * m], m).squaredNorm() / freedom;
        for (Index j = 0; j < design.cols(); ++j)
            found.entries.variance[j * signals + t] = variance * factors[j];
    }
}

Matrix real_form_of_signals(const Vector& y, const Blocks& blocks) {
    return real_form(as_columns(y, blocks.signals()), blocks.parts());
}

}  // namespace mcps2::recovery
