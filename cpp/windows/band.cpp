#include "windows/band.hpp"

#include "core/limits.hpp"
#include "core/random.hpp"
#include "design/columns.hpp"

namespace mcps2::recovery {
namespace {

// An entry below this share of its column's largest is no more than the rounding error of a
// product. The errors of a product with the copy add up to less than the second share.
constexpr double negligible_entry = 1e-13, most_band_error = 1e-11;
// This many random vectors locate the columns, each to within that many spreads. As many columns
// are then read in full.
constexpr int n_locating_probes = 16;
constexpr double most_misplacement = 3;
// A column is compared with this many of the shapes last stored.
constexpr Index n_compared_shapes = 16;

// For white noise z and tᵢ = i, the regression of aᵀ(t∘z) on aᵀz has the centre of a for its slope,
// and the spread for its relative error.
std::vector<Location> estimate_locations(const Design& design, Context& context) {
    const Index m = design.rows(), n = design.cols();
    Randomness random(0, 0);
    Vector plain(n), timed(n), z(m);
    Matrix sums = Matrix::Zero(3, n);
    for (int probe = 0; probe < n_locating_probes; ++probe) {
        for (double& entry : z) entry = random.between(-1, 1);
        design.correlate(z, plain, context);
        for (Index i = 0; i < m; ++i) z[i] *= i;
        design.correlate(z, timed, context);
        for (Index j = 0; j < n; ++j) {
            sums(0, j) += plain[j] * plain[j];
            sums(1, j) += plain[j] * timed[j];
            sums(2, j) += timed[j] * timed[j];
        }
    }
    std::vector<Location> locations(n);
    for (Index j = 0; j < n; ++j) {
        if (!(sums(0, j) > 0 && std::isfinite(sums(2, j)))) continue;
        const double centre = sums(1, j) / sums(0, j);
        locations[j] = {centre,
                        std::sqrt(std::max(sums(2, j) / sums(0, j) - centre * centre, 0.0))};
    }
    return locations;
}

// Columns that share no row are read from one product (Curtis, Powell and Reid, 1974). Each lies
// within `before` and `after` rows of its centre, and they come in the order of their centres.
void read_by_combs(Band& band, const Design& design, const Indices& order,
                   const std::vector<Location>& locations, double before, double after,
                   Context& context) {
    const auto centre = [&](Index rank) { return locations[order[rank]].centre; };
    Index period = 1;
    for (Index rank = 0; rank + period < length(order); ++rank)
        while (rank + period < length(order) &&
               centre(rank + period) <= centre(rank) + before + after)
            ++period;
    for (Index phase = 0; phase < period; ++phase) {
        Vector comb = Vector::Zero(design.cols());
        for (Index rank = phase; rank < length(order); rank += period)
            comb[order[rank]] = 1 / std::sqrt(design.squared_norms()[order[rank]]);
        Vector sum = sparse_product(design, comb, context);
        for (Index rank = phase; rank < length(order); rank += period) {
            const Index top = std::max<Index>(std::ceil(centre(rank) - before), 0);
            const Index end = std::min<Index>(std::ceil(centre(rank) + after), design.rows());
            for (Index i = top; i < end; ++i) sum[i] /= comb[order[rank]];
            if (top < end) band.store(order[rank], {top, end - top, &sum[top]});
        }
        if (context.expired()) return;
    }
}

// One product with a random vector shows any part of a column that the copy lacks.
bool is_true_copy(const Band& band, const Design& design, Context& context) {
    Vector x = Randomness(0, 1).signs(design.cols()), exact(design.rows()), copied(design.rows());
    for (Index j = 0; j < x.size(); ++j)
        if (design.squared_norms()[j] > 0) x[j] /= std::sqrt(design.squared_norms()[j]);
    design.apply(x, exact, context);
    banded_design(design.rows(), band.columns())->apply(x, copied, context);
    return (copied - exact).norm() <= most_band_error * exact.norm();
}

}  // namespace

Vector sparse_product(const Design& design, const Vector& x, Context& context) {
    Vector product = Vector::Zero(design.rows());
    if (!design.is_implicit()) return -residual_of(design, product, x, context);
    design.apply(x, product, context);
    return product;
}

void Band::fetch(const Design& design, const Indices& indices, Context& context) {
    Matrix column(design.rows(), 1);
    for (const Index j : indices) {
        design.copy_columns({j}, column, context);
        store(j, {0, design.rows(), column.data()});
        context.poll();
    }
}

void Band::store(Index j, Stretch column) {
    const double* first = column.values;
    const double* end = first + column.size;
    const double negligible =
        negligible_entry * Vector::Map(first, column.size).lpNorm<Eigen::Infinity>();
    while (first < end && std::abs(*first) <= negligible) ++first;
    while (first < end && std::abs(end[-1]) <= negligible) --end;
    column = {column.first + (first - column.values), end - first, first};

    const auto agree = [&](double a, double b) { return std::abs(a - b) <= negligible; };
    const auto begins_alike = [&](const std::vector<double>& earlier) {
        return length(earlier) >= column.size && std::equal(first, end, earlier.begin(), agree);
    };
    const auto compared = values_.rbegin() + std::min(length(values_), n_compared_shapes);
    if (const auto twin = std::find_if(values_.rbegin(), compared, begins_alike);
        twin != compared) {
        column.values = twin->data();
    } else {
        require_memory(n_values_ += column.size, "the band of A");
        column.values = values_.emplace_back(first, end).data();
    }
    columns_[j] = column;
}

Location location_of(const Stretch& column) {
    double energy = 0, first_moment = 0, second_moment = 0;
    for (Index i = 0; i < column.size; ++i) {
        const double square = column.values[i] * column.values[i];
        energy += square;
        first_moment += square * i;
        second_moment += square * i * i;
    }
    if (energy == 0) return {};
    const double mean = first_moment / energy;
    return {column.first + mean, std::sqrt(std::max(second_moment / energy - mean * mean, 0.0))};
}

std::optional<Band> find_band(const Design& design, const Indices& local, double most_spread,
                              Context& context) {
    Band band(design.cols());
    const auto is_narrow = [&](Index j) {
        band.fetch(design, {j}, context);
        return location_of(band.columns()[j]).spread <= most_spread;
    };
    // One column settles it for most matrices.
    if (!is_narrow(local[local.size() / 2])) return {};

    const std::vector<Location> locations = estimate_locations(design, context);
    const auto sorted_by = [&](double Location::* key) {
        Indices order = local;
        std::stable_sort(order.begin(), order.end(),
                         [&](Index a, Index b) { return locations[a].*key < locations[b].*key; });
        return order;
    };
    // Columns of all widths show how far any may reach.
    const Indices by_width = sorted_by(&Location::spread);
    double before = 0, after = 0;
    for (int sample = n_locating_probes; sample >= 0; --sample) {
        const Index j = by_width[(length(local) - 1) * sample / n_locating_probes];
        if (!is_narrow(j)) return {};
        const Stretch& column = band.columns()[j];
        const auto [centre, spread] = location_of(column);
        before = std::max(before, centre - column.first + most_misplacement * spread + 1);
        after = std::max(after, column.end() - centre + most_misplacement * spread);
    }
    read_by_combs(band, design, sorted_by(&Location::centre), locations, before, after, context);

    Indices others;
    for (Index j = 0; j < design.cols(); ++j)
        if (design.squared_norms()[j] > 0 && !std::binary_search(local.begin(), local.end(), j))
            others.push_back(j);
    band.fetch(design, others, context);
    if (!is_true_copy(band, design, context)) return {};
    return band;
}

}  // namespace mcps2::recovery
