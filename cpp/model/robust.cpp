#include "model/robust.hpp"

#include <algorithm>

namespace mcps2::model {
namespace {

bool are_tied(double a, double b) { return std::abs(a - b) <= 16 * epsilon * std::abs(a); }

Indices rows_of_plain_mode(const Vector& values) {
    Vector sorted = values;
    std::sort(sorted.data(), sorted.data() + sorted.size());
    double mode = 0;
    Index most = 1;
    for (Index first = 0, i = 1; i < sorted.size(); ++i) {
        if (!are_tied(sorted[first], sorted[i])) first = i;
        if (i - first + 1 > most) most = i - first + 1, mode = sorted[first];
    }
    Indices rows;
    for (Index i = 0; i < values.size() && most > 1; ++i)
        if (are_tied(mode, values[i])) rows.push_back(i);
    return rows;
}

}  // namespace

double median(Vector values) {
    double *first = values.data(), *middle = first + values.size() / 2;
    std::nth_element(first, middle, first + values.size());
    return *middle;
}

Vector distinct_values(Vector values) {
    double *first = values.data(), *last = first + values.size();
    std::sort(first, last);
    values.conservativeResize(std::unique(first, last, are_tied) - first);
    return values;
}

Indices rows_of_mode(const Vector& values, const Vector& row_weights) {
    Indices rows = rows_of_plain_mode(values);
    if (row_weights.size() != values.size()) return rows;
    Indices unweighted = rows_of_plain_mode(values.cwiseQuotient(row_weights.cwiseSqrt()));
    return unweighted.size() > rows.size() ? unweighted : rows;
}

}  // namespace mcps2::model
