#include "vamp/lmmse.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"

namespace mcps2::vamp {
namespace {

// The Lanczos process ends when a third more steps change the divergence by less than the
// accuracy, or when what is left of a vector is the rounding error of single precision.
constexpr double lanczos_breakdown = 1e-5;
constexpr Index least_lanczos_steps = 3;
// A regression that needs more steps continues in the next iteration.
constexpr int most_regression_steps = 10;

}  // namespace

Lmmse::Lmmse(const Design& design, const Blocks& blocks, const Vector& factors, std::uint64_t seed,
             Context& context)
    : design_(design), context_(context), padded_(for_each_signal(factors, blocks.signals())) {
    columns_ = nonzero_indices(padded_);
    factors_ = take(padded_, columns_);
    Indices starts{0};
    for (Index b = 0; !blocks.are_entries() && b < blocks.count(design.cols()); ++b) {
        const Index used = (factors.segment(blocks.first(b), blocks.width(b)).array() != 0).count();
        if (used > 0) starts.push_back(starts.back() + used);
    }
    if (!blocks.are_entries()) blocks_ = {std::move(starts), blocks.signals(), blocks.parts()};
    lanczos_ = Randomness(seed, 0).signs(std::min(rows(), cols())).normalized();
    previous_.setZero(lanczos_.size());
    extend_spectrum();
}

void Lmmse::apply(const Vector& x, Vector& out) {
    if (cols() < padded_.size()) padded_.setZero();
    for (Index j = 0; j < cols(); ++j) padded_[columns_[j]] = factors_[j] * x[j];
    out.resize(rows());
    design_.apply_each(padded_, out, context_);
    ++n_products_;
    context_.poll();
}

void Lmmse::correlate(const Vector& r, Vector& out) {
    design_.correlate_each(r, padded_, context_);
    ++n_products_;
    out.resize(cols());
    for (Index j = 0; j < cols(); ++j) out[j] = factors_[j] * padded_[columns_[j]];
    context_.poll();
}

void Lmmse::extend_spectrum() {
    Vector half_product, next;
    if (rows() <= cols()) {
        correlate(lanczos_, half_product);
        apply(half_product, next);
    } else {
        apply(lanczos_, half_product);
        correlate(half_product, next);
    }
    // The floor serves a probe that happens to lie in the null space.
    diagonal_.push_back(std::max(half_product.squaredNorm(), epsilon));
    next -= diagonal_.back() * lanczos_ +
            (off_diagonal_.empty() ? 0 : off_diagonal_.back()) * previous_;
    off_diagonal_.push_back(next.norm());
    is_exhausted_ = !(off_diagonal_.back() > lanczos_breakdown * mean_eigenvalue()) ||
                    length(diagonal_) == lanczos_.size();
    previous_.swap(lanczos_);
    if (!is_exhausted_) lanczos_ = next / off_diagonal_.back();
}

// The first entry of (T + ridge·I)⁻¹, for the leading part T of the tridiagonal matrix.
double Lmmse::quadrature(double ridge, Index order) const {
    double pivot = infinity;
    for (Index i = order - 1; i >= 0; --i)
        pivot = std::max(diagonal_[i] + ridge - off_diagonal_[i] * off_diagonal_[i] / pivot, ridge);
    return 1 / pivot;
}

// The mean of 1/(λ + ridge) over the eigenvalues, by Gauss quadrature on one random vector (Golub
// and Meurant, 2010).
double Lmmse::mean_inverse(double ridge) {
    for (;; extend_spectrum()) {
        const Index order = length(diagonal_);
        const double mean = quadrature(ridge, order);
        if (is_exhausted_ || context_.expired()) return mean;
        const double change = ridge * std::abs(mean - quadrature(ridge, 2 * order / 3));
        if (order >= least_lanczos_steps && change < accuracy) return mean;
    }
}

double Lmmse::divergence(double ridge) {
    const double order = std::min(rows(), cols());
    return (cols() - order + order * ridge * mean_inverse(ridge)) / cols();
}

// Conjugate gradients for least squares (Hestenes and Stiefel, 1952).
void Lmmse::regress(const Vector& target, double ridge, double slack, Regression& regression) {
    const double typical_step = mean_inverse(ridge);
    Vector gradient, direction = Vector::Zero(cols()), image;
    double gained = 0, last_square = infinity;
    for (int count = 0; count < most_regression_steps; ++count) {
        correlate(target - regression.image, gradient);
        gradient -= ridge * regression.x;
        const double square = gradient.squaredNorm();
        if (!(square > 0)) return;
        direction = gradient + square / last_square * direction;
        last_square = square;
        apply(direction, image);
        const double step = square / (image.squaredNorm() + ridge * direction.squaredNorm());
        regression.x += step * direction;
        regression.image += step * image;
        // With the exact inverse in place of this step, the gradient would have gained about
        // square·typical_step.
        gained += square * step;
        if (square * (typical_step - step) <= slack * gained || context_.expired()) return;
    }
}

}  // namespace mcps2::vamp
