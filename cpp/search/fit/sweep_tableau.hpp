// The sweep operator (Beaton, 1964; Goodnight, 1979) on the Gram matrix of a pool: a ridge
// regression of y, and of every other column, on the fitted columns S.
#pragma once

#include "linalg/gram_schmidt.hpp"
#include "linalg/pivots.hpp"
#include "linalg/updated_cholesky.hpp"
#include "search/fit/pool.hpp"

namespace mcps2::recovery {

// The tableau keeps
//
//   H = (A_SᵀA_S + ridge·I)⁻¹,   x = H·A_Sᵀy,   W = AᵀA_S·H,
//   c = Aᵀ(y − A_S·x),           eⱼ = aⱼᵀaⱼ + ridge − aⱼᵀA_S·H·A_Sᵀaⱼ.
//
// eⱼ is a Schur complement: without a ridge, the squared distance of aⱼ from the span of S. Adding
// column j lowers the RSS by cⱼ²/eⱼ, and dropping slot i raises it by xᵢ²/Hᵢᵢ. Either sweep costs
// O(|S|·pool). A slot is a position in S. x and c have a column for each signal.
//
// For an orthogonalised pool it reads all these off a GramSchmidt factorisation instead. That
// resolves nearly dependent columns, but a reverse sweep then costs O(rows·|S|·pool).
class SweepTableau {
   public:
    SweepTableau(const Pool& pool, Context& context);

    // A unit column nearer than the root of this to the span counts as lying in it.
    double negligible_distance() const {
        return basis_ ? column_pivot_floor(0) : updated_pivot_floor;
    }

    // Whether the Gram matrix hides a column: it seems to lie in the span, but does not. The fit
    // has no ridge.
    bool hides_columns() const;

    // To fit afresh: start, take columns, and complete. take() refuses one that depends on earlier
    // ones.
    void start(double ridge);
    bool take(Index column);
    void complete();

    // The forward and the reverse sweep. The last slot moves into one that is freed.
    void fit(Index column);
    void unfit(Index slot);

    // Subtracts a column times a value from y, and adds it back.
    void hold(Index column, double value);
    void release(Index column);

    // This ends each change. Once updates have cancelled six digits of the RSS, it recomputes x, c
    // and the RSS from the columns, by iterative refinement.
    void refresh_if_needed();

    // Aᵀ(aⱼ − A_S·H·A_Sᵀaⱼ) for a column j outside S. It is valid until the next change.
    const Vector& orthogonalise(Index column);

    Index size() const { return length(fitted_); }
    const Indices& fitted() const { return fitted_; }
    auto H() const { return H_.topLeftCorner(size(), size()); }
    auto W() const { return W_.leftCols(size()); }
    auto x() const { return x_.topRows(size()); }
    const Matrix& c() const { return c_; }
    const Vector& e() const { return e_; }
    // The off-diagonal Schur complements, for the pool's pairs of columns within a block.
    const Vector& cross() const { return cross_; }
    double ridge() const { return ridge_; }
    double rss() const { return rss_; }
    double log_determinant() const { return log_determinant_; }  // of H⁻¹
    // An RSS below this is rounding error.
    double rounding() const { return rounding_; }

   private:
    double ridge_of(Index column) const { return ridge_ * pool_.is_optional[column]; }
    void reserve(Index capacity);
    void subtract(Index column, double value);
    void find_residual();
    void update_rounding();
    Vector target() const;  // y less the held columns
    void factorise_afresh();
    void read_basis();

    const Pool& pool_;
    Context& context_;
    Indices fitted_;
    std::vector<std::pair<Index, double>> held_;
    UpdatedCholesky factor_;            // as of the last complete(); the changes update H itself
    std::optional<GramSchmidt> basis_;  // in its place, if the pool is orthogonalised
    Matrix H_, W_, x_, c_;
    Vector e_, cross_;
    double ridge_ = 0, rss_ = 1, log_determinant_ = 0, rounding_ = 0;
    double largest_rss_ = 1;  // since the last refresh; rounding errors scale with it
    Vector v_, w_, h_, r_;
};

}  // namespace mcps2::recovery
