// Panel: a few dense columns that are read side by side. That keeps several streams from memory in
// flight and reads r once for all, so it takes about half the time of one column after another.
#pragma once

#include "design/pass.hpp"

namespace mcps2 {

template <Index count>
struct Panel {
    using Lanes = Eigen::Array<double, tiles::lanes, 1>;
    static constexpr Index size = count;

    const double* columns[count];
    Index rows;

    // g = Aᵀr, and `with_gram`, gram[k][j] = aₖᵀaⱼ for j < k.
    template <bool with_gram = false>
    void correlate(const double* r, double* g, double (*gram)[count] = nullptr) const {
        Lanes sums[count][count];  // g is on the diagonal
        for (Index k = 0; k < count; ++k)
            for (Index j = 0; j <= k; ++j) sums[k][j].setZero();
        const Index whole = rows - rows % tiles::lanes;
        for (Index i = 0; i < whole; i += tiles::lanes) {
            const Lanes weight = Lanes::Map(r + i);
            Lanes entries[count];
            for (Index k = 0; k < count; ++k) {
                entries[k] = Lanes::Map(columns[k] + i);
                sums[k][k] += entries[k] * weight;
                for (Index j = 0; with_gram && j < k; ++j) sums[k][j] += entries[k] * entries[j];
            }
        }
        for (Index k = 0; k < count; ++k)
            for (Index j = with_gram ? 0 : k; j <= k; ++j) {
                const double* other = j < k ? columns[j] : r;
                double sum = sums[k][j].sum();
                for (Index i = whole; i < rows; ++i) sum += columns[k][i] * other[i];
                (j < k ? gram[k][j] : g[k]) = sum;
            }
    }

    // r += A·x.
    void add(const double* x, double* __restrict r) const {
        const Panel own = *this;  // r cannot alias these copies
        double factors[count];
        std::copy_n(x, count, factors);
        for (Index i = 0; i < own.rows; ++i) {
            double sum = r[i];
            for (Index k = 0; k < count; ++k) sum += factors[k] * own.columns[k][i];
            r[i] = sum;
        }
    }
};

// Covers the columns column(0) to column(size − 1) by calls of action(first, panel).
template <class Column, class Action>
void in_panels(Index size, Index rows, const Column& column, const Action& action) {
    const auto call = [&](Index first, auto panel) {
        panel.rows = rows;
        for (Index k = 0; k < panel.size; ++k) panel.columns[k] = column(first + k);
        action(first, panel);
    };
    static_assert(passes::lines_at_once == 4, "the cases below cover what is left over");
    Index first = 0;
    for (; first + 4 <= size; first += 4) call(first, Panel<4>{});
    if (size - first == 3) call(first, Panel<3>{});
    if (size - first == 2) call(first, Panel<2>{});
    if (size - first == 1) call(first, Panel<1>{});
}

}  // namespace mcps2
