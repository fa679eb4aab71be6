// VAMP's linear minimum mean square error (LMMSE) step: ridge regression by conjugate gradients,
// and its divergence by Lanczos quadrature. Both need only products with A and Aᵀ.
#pragma once

#include "design/design.hpp"
#include "penalty/blocks.hpp"

namespace mcps2::vamp {

// Its A is the non-zero columns of a design, each times a factor, for all the signals at once. So a
// column here is an entry of x. It holds a few vectors.
class Lmmse {
   public:
    // Of the divergence, and of a regression that starts afresh.
    static constexpr double accuracy = 0.01;

    // The design has been scanned and outlives this, as does the context. A factor of 0 leaves a
    // column out, and at least one non-zero column stays.
    Lmmse(const Design& design, const Blocks& blocks, const Vector& factors, std::uint64_t seed,
          Context& context);

    Index rows() const { return design_.rows() * blocks_.signals(); }
    Index cols() const { return length(columns_); }
    Index all_cols() const { return padded_.size(); }  // with those that are left out
    const Indices& columns() const { return columns_; }
    const Vector& factors() const { return factors_; }  // one for each of columns()
    // The partition of columns() into blocks.
    const Blocks& blocks() const { return blocks_; }
    Context& context() const { return context_; }

    Index n_products() const { return n_products_; }

    // out = Ax and out = Aᵀr.
    void apply(const Vector& x, Vector& out);
    void correlate(const Vector& r, Vector& out);

    // For the smaller of AAᵀ and AᵀA: the mean eigenvalue, the trace, and whether all eigenvalues
    // are equal, as for a tight frame.
    double mean_eigenvalue() const { return diagonal_.front(); }
    double trace() const { return mean_eigenvalue() * std::min(rows(), cols()); }
    bool is_tight() const { return is_exhausted_ && diagonal_.size() == 1; }

    // The mean diagonal entry of ridge·(AᵀA + ridge·I)⁻¹. It is the LMMSE step's Onsager
    // coefficient: the share of x that the regression leaves to the prior.
    double divergence(double ridge);

    // A regression's coefficients, which may start the next one, and A times them.
    struct Regression {
        Vector x, image;
    };
    Regression no_regression() const { return {Vector::Zero(cols()), Vector::Zero(rows())}; }

    // Lowers ‖target − Ax‖² + ridge·‖x‖², until what is left to gain is about `slack` times what
    // has been gained.
    void regress(const Vector& target, double ridge, double slack, Regression& regression);

   private:
    void extend_spectrum();
    double quadrature(double ridge, Index order) const;
    double mean_inverse(double ridge);

    const Design& design_;
    Context& context_;
    Indices columns_;
    Blocks blocks_;
    Vector factors_, padded_;
    // The Lanczos process on the smaller Gram matrix: its tridiagonal matrix and last two vectors.
    std::vector<double> diagonal_, off_diagonal_;
    Vector lanczos_, previous_;
    bool is_exhausted_ = false;
    Index n_products_ = 0;
};

}  // namespace mcps2::vamp
