#include "reconstruct/held_out.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/knob.hpp"
#include "core/random.hpp"

namespace mcps2::reconstruction {
namespace {

// The standard errors by which the evidence is discounted. They are large where a few rows hold
// most of the error, and then those rows say little about the others.
const double standard_errors = knob("se", 2);

class SomeRows final : public Design {
   public:
    SomeRows(const Design& source, Indices kept)
        : Design(length(kept), source.cols()), source_(source), kept_(std::move(kept)) {}

    void correlate(ConstVectorRef r, VectorRef out, Context& context) const override {
        Vector padded = Vector::Zero(source_.rows());
        for (Index i = 0; i < rows(); ++i) padded[kept_[i]] = r[i];
        source_.correlate(padded, out, context);
    }

    void apply(ConstVectorRef x, VectorRef out, Context& context) const override {
        Vector image(source_.rows());
        source_.apply(x, image, context);
        out = take(image, kept_);
    }

    void copy_columns(const Indices& indices, MatrixRef out, Context& context) const override {
        Matrix whole(source_.rows(), length(indices));
        source_.copy_columns(indices, whole, context);
        for (Index j = 0; j < out.cols(); ++j) out.col(j) = take(whole.col(j), kept_);
    }

    double pass_cost() const override { return source_.pass_cost(); }
    double fetch_cost() const override { return source_.fetch_cost(); }
    Index columns_per_pass() const override { return source_.columns_per_pass(); }

   private:
    // The norms are estimates, as an operator's are.
    void measure(ConstVectorRef y, VectorRef correlation, VectorRef squared_norms,
                 Context& context) const override {
        correlate(y, correlation, context);
        squared_norms = source_.squared_norms() * (static_cast<double>(rows()) / source_.rows());
    }

    void inspect(Index, Context&) const override {}

    const Design& source_;
    Indices kept_;
};

}  // namespace

HeldOut::HeldOut(const Design& design, ConstVectorRef y, Index count, std::uint64_t seed,
                 Context& context)
    : whole_(design), context_(context) {
    Randomness random(seed, 2);
    Indices kept;
    for (Index i = 0; i < y.size(); ++i)
        (random.below(y.size() - i) < count - length(held_) ? held_ : kept).push_back(i);
    y_ = take(y, kept);
    held_y_ = take(y, held_);
    rest_ = std::make_unique<SomeRows>(design, std::move(kept));
    rest_->scan(Vector::Zero(y_.size()), context);
}

Eigen::ArrayXd HeldOut::squared_errors(const Vector& x) const {
    Vector image(whole_.rows());
    whole_.apply(x, image, context_);
    return (held_y_ - take(image, held_)).array().square();
}

// Each estimate's errors are taken as Gaussian, with the variance that suits them best.
double HeldOut::evidence(const Vector& bold, const Vector& cautious) const {
    const Eigen::ArrayXd own = squared_errors(bold), other = squared_errors(cautious);
    const double least = epsilon * epsilon * (y_.squaredNorm() + held_y_.squaredNorm());
    const double own_sum = own.sum() + least, other_sum = other.sum() + least;
    const double error = (own / own_sum - other / other_sum).matrix().norm();
    TRACE(" held %ld LR %.1f se %.1f\n", length(held_), 0.5 * length(held_) * std::log(other_sum / own_sum), 0.5 * length(held_) * error);
    return 0.5 * length(held_) * (std::log(other_sum / own_sum) - standard_errors * error);
}

}  // namespace mcps2::reconstruction
