#include "search/fit/orthogonal_least_squares.hpp"

#include "core/limits.hpp"
#include "linalg/active_set.hpp"
#include "linalg/gram_schmidt.hpp"
#include "linalg/pivots.hpp"

namespace mcps2::recovery {
namespace {

// Each column is freed about once. This limit only guards against a cycle.
constexpr Index most_releases_per_column = 10;

// The factorisation of the free columns, beside what the held ones leave of y.
GramSchmidt factorise_free(Matrix Ay, const Indices& free, Vector x, Context& context) {
    for (const Index j : free) x[j] = 0;
    for (Index j = 0; j < x.size(); ++j) Ay.col(x.size()) -= x[j] * Ay.col(j);
    GramSchmidt basis(std::move(Ay));
    for (const Index j : free) {
        context.poll();
        basis.take(j);
    }
    return basis;
}

// The held column that would lower the RSS most, in a direction that its bounds allow. It is −1 if
// none would by more than rounding. The first of several copies wins.
Index best_release(const GramSchmidt& basis, const Vector& x, const Vector& lo, const Vector& hi) {
    const Matrix& Z = basis.residuals();
    Index best = -1;
    double most = column_pivot_floor(x.lpNorm<1>());
    for (Index j = 0; j < x.size(); ++j) {
        const double correlation = Z.col(j).dot(Z.col(x.size()));
        if (correlation == 0 || x[j] == (correlation > 0 ? hi[j] : lo[j])) continue;
        const double gain = correlation * correlation / Z.col(j).squaredNorm();
        if (gain > most && basis.distance(j) > 0) most = gain, best = j;
    }
    return best;
}

}  // namespace

Matrix with_unit_norms(const Columns& columns, const Indices& positions, const Vector& y) {
    const Index m = columns.rows(), n = length(positions), signals = y.size() / m;
    require_memory(3.0 * m * (n + signals), "the orthogonalisation of nearly dependent columns");
    Matrix Ay(m, n + signals);
    Vector column(m);
    for (Index i = 0; i < n; ++i) {
        column.setZero();
        if (const double norm = columns.norm(positions[i]); norm > 0)
            columns.add(positions[i], 1 / norm, column);
        Ay.col(i) = column;
    }
    std::copy_n(y.data(), y.size(), Ay.data() + m * n);
    return Ay;
}

Vector orthogonal_least_squares(const Matrix& Ay, const Vector& lo, const Vector& hi,
                                Context& context) {
    const Index n = lo.size();
    Vector x = Vector::Zero(n);
    GramSchmidt basis(Ay);
    for (Index left = most_releases_per_column * n; left > 0; --left) {
        context.poll();
        const Index released = best_release(basis, x, lo, hi);
        if (released < 0) break;
        Indices free = basis.taken();
        free.push_back(released);
        if (x[released] == 0)
            basis.take(released);
        else
            basis = factorise_free(Ay, free, x, context);

        // Step towards the minimum over the free columns, and hold each that meets a bound.
        for (;;) {
            Vector step = basis.coefficients(n);
            Coordinates moving(free.size());
            for (Index i = 0; i < length(free); ++i) {
                moving[i].index = free[i], moving[i].lo = lo[free[i]], moving[i].hi = hi[free[i]];
                step[i] -= x[free[i]];
            }
            const StepLimit limit = ratio_test(moving, step.data(), x, 1);
            advance(moving, step.data(), limit, x);
            if (limit.blocker < 0) break;
            free.erase(free.begin() + limit.blocker);
            basis = factorise_free(Ay, free, x, context);
        }
    }
    return x;
}

}  // namespace mcps2::recovery
