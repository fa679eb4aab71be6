#include "relaxation/arrow.hpp"

namespace mcps2::relaxation {

void add_arrow(const Matrix& cost, const Vector& w, Matrix& out) {
    const Index n = cost.cols() - 1;
    for (Index j = 0; j <= n; ++j) {
        out.col(j).head(j) = cost.col(j).head(j);
        out(j, j) = cost(j, j) + w[j];
    }
    out.col(n).head(n) += 0.5 * w.tail(n);
}

void add_arrow_product(const Vector& w, ConstMatrixRef X, MatrixRef out) {
    const Index n = X.rows() - 1;
    const auto a = w.head(n), b = w.tail(n);
    for (Index j = 0; j < X.cols(); ++j) {
        const auto top = X.col(j).head(n);
        out.col(j).head(n) += a.cwiseProduct(top) + (0.5 * X(n, j)) * b;
        out(n, j) += w[n] * X(n, j) + 0.5 * b.dot(top);
    }
}

Vector arrow_entries(const Matrix& Y) {
    const Index n = Y.cols() - 1;
    Vector entries(2 * n + 1);
    entries.head(n + 1) = Y.diagonal();
    entries.tail(n) = Y.col(n).head(n);
    return entries;
}

Vector arrow_entries_of_product(const Matrix& Z, const Matrix& K) {
    const Index n = Z.cols() - 1;
    Vector entries(2 * n + 1);
    for (Index i = 0; i <= n; ++i) {
        entries[i] = Z.col(i).dot(K.col(i));
        if (i < n) entries[n + 1 + i] = 0.5 * (Z.col(i).dot(K.col(n)) + Z.col(n).dot(K.col(i)));
    }
    return entries;
}

void arrow_schur_complement(const Matrix& Y, const Matrix& Z, Matrix& out) {
    const Index n = Y.cols() - 1, order = n + 1;
    const auto y = Y.col(n), z = Z.col(n);
    for (Index j = 0; j <= n; ++j)
        out.col(j).head(j + 1) = Y.col(j).head(j + 1).cwiseProduct(Z.col(j).head(j + 1));
    for (Index j = 0; j < n; ++j) {
        auto column = out.col(order + j);
        column.head(order) = 0.5 * (y.cwiseProduct(Z.col(j)) + z.cwiseProduct(Y.col(j)));
        const Index count = j + 1;
        column.segment(order, count) =
            0.25 * (y[n] * Z.col(j).head(count) + z[n] * Y.col(j).head(count) +
                    z[j] * y.head(count) + y[j] * z.head(count));
    }
}

}  // namespace mcps2::relaxation
