#include "windows/record.hpp"

#include "core/limits.hpp"
#include "model/significance.hpp"
#include "windows/joint_fit.hpp"

namespace mcps2::recovery {
namespace {

// A window gets this share of the restarts and sweeps that are granted to any call, however small.
constexpr double window_share = 0.1;

// The atoms that are among these ascending columns, by their positions there.
Support positions_in(const Indices& columns, const Support& atoms) {
    Support positions;
    for (const Atom& atom : atoms) {
        const auto at = std::lower_bound(columns.begin(), columns.end(), atom.block);
        if (at != columns.end() && *at == atom.block)
            positions.push_back({at - columns.begin(), atom.side});
    }
    return positions;
}

}  // namespace

Record::Record(const Problem& problem, const Band& band, const Indices& local, const Support& hint)
    : problem_(problem), band_(band.columns()), hint_(hint), left_(problem.y) {
    const Index n = problem.design.cols();
    centres_.setZero(n);
    is_open_.assign(n, false);
    for (const Index j : local) {
        if (band_[j].size == 0) continue;
        const auto [centre, spread] = location_of(band_[j]);
        centres_[j] = centre;
        spread_ = std::max(spread_, spread);
        reach_ = std::max(reach_, centre - band_[j].first);
        is_open_[j] = true;
        by_centre_.push_back(j);
    }
    std::stable_sort(by_centre_.begin(), by_centre_.end(),
                     [&](Index a, Index b) { return centres_[a] < centres_[b]; });
    for (Index j = 0; j < n; ++j)
        if (problem.options.weights[j] == 0) forced_.push_back(j);
    settled_.x = settled_.inclusion = Vector::Zero(n);
    settled_.entries = {settled_.x, settled_.x, settled_.x};
}

double Record::next_signal(double noise_std) const {
    for (const Index j : by_centre_) {
        if (!is_open_[j]) continue;
        const Stretch& column = band_[j];
        const double score =
            dot_stretch(column, left_.data()) / Vector::Map(column.values, column.size).norm();
        if (model::is_significant(0.5 * std::pow(score / noise_std, 2), length(by_centre_)))
            return centres_[j];
    }
    return infinity;
}

Piece Record::settle(double from, Index bottom, double first_cut, double last_cut,
                     const std::function<void(const Indices&)>& watch, Context& context) {
    Index top = from;
    Indices columns = forced_;
    for (const Index j : by_centre_) {
        if (!is_open_[j] || band_[j].first >= bottom) continue;
        columns.push_back(j);
        top = std::min(top, band_[j].first);
    }
    std::sort(columns.begin(), columns.end());
    std::vector<Stretch> parts;
    for (const Index j : columns) {
        Stretch& part = parts.emplace_back(band_[j].between(top, bottom));
        // The head of a column may be too faint to compute with.
        if (!in_range(Vector::Map(part.values, part.size).squaredNorm())) part.size = 0;
    }
    const Index rows = bottom - top;
    const auto design = banded_design(rows, std::move(parts));

    const Options& given = problem_.options;
    Problem window{*design,
                   left_.segment(top, rows),
                   {take(given.d, columns),
                    take(given.weights, columns),
                    take(given.positive, columns),
                    {},
                    given.noise_std,
                    given.effort,
                    given.seed}};
    window.options.rows = problem_.counted_rows_of(rows);
    window.options.share_of_work = window_share;
    window.options.watch = [&](Indices support) {
        for (Index& j : support) j = columns[j];
        watch(support);
    };

    SearchResult found;
    found.x = found.inclusion = Vector::Zero(length(columns));
    found.entries = {found.x, found.x, found.x};
    if (in_range(window.y.squaredNorm()) && length(columns) > length(forced_)) {
        design->scan(window.y, context);
        found = search(window, positions_in(columns, hint_), context);
    }
    for (const auto& [i, side] : found.support)
        if (side != 0) found.x[i] = side * window.options.d[i];
    Vector fitted(rows);
    design->apply(found.x, fitted, context);
    const double freedom = std::max<Index>(rows - length(found.support), 1);
    return accept({from, quietest(first_cut, last_cut, columns, found.inclusion),
                   (window.y - fitted).norm() / std::sqrt(freedom)},
                  columns, found);
}

// The place that is furthest from the likely non-zeros, and of equals the last. Its nearness to
// them is Σⱼ inclusionⱼ·exp(−|centreⱼ − place|/spread), which one recursion sums from each side.
double Record::quietest(double first, double last, const Indices& columns,
                        const Vector& inclusion) const {
    if (!(last > first)) return last;
    // Place k lies k steps before the last.
    const double step = spread_ / spreads_per_margin;
    const Index count = std::ceil((last - first) / step);
    const auto decay = [](double steps) { return std::exp(-steps / spreads_per_margin); };
    Vector later = Vector::Zero(count), earlier = later;
    for (Index i = 0; i < length(columns); ++i) {
        if (!is_open_[columns[i]]) continue;
        const double at = (last - centres_[columns[i]]) / step;
        const Index next = std::clamp<double>(std::ceil(at), 0, count);
        if (next < count) later[next] += inclusion[i] * decay(next - at);
        if (next > 0) earlier[next - 1] += inclusion[i] * decay(at - (next - 1));
    }
    for (Index k = 1; k < count; ++k) {
        later[k] += decay(1) * later[k - 1];
        earlier[count - 1 - k] += decay(1) * earlier[count - k];
    }
    later += earlier;
    return last - step * (std::min_element(later.begin(), later.end()) - later.begin());
}

Piece Record::accept(Piece piece, const Indices& columns, const SearchResult& found) {
    const auto is_inside = [&](Index j) { return is_open_[j] && centres_[j] < piece.to; };
    Vector is_right = Vector::Ones(length(columns)) - found.inclusion;
    for (const auto& [i, side] : found.support) {
        if (!is_inside(columns[i])) continue;
        is_right[i] = found.inclusion[i];
        piece.support.push_back({columns[i], side});
        add_stretch(band_[columns[i]], -found.x[i], left_.data());
    }
    for (Indices set : found.credible_sets) {
        for (Index& member : set) member = columns[member];
        if (std::all_of(set.begin(), set.end(), is_inside))
            piece.credible_sets.push_back(std::move(set));
    }
    for (Index i = 0; i < length(columns); ++i) {
        const Index j = columns[i];
        if (!is_inside(j)) continue;
        is_open_[j] = false;
        piece.confidence *= is_right[i];
        settled_.x[j] = found.x[i];
        settled_.inclusion[j] = found.inclusion[i];
        copy_entry(found.entries, i, settled_.entries, j);
    }
    // Both are too low: one counts a swap twice, and the other counts errors in the margin.
    piece.confidence = std::max(piece.confidence, found.confidence);
    piece.sampling_error = found.sampling_error;
    piece.contradicts_box = found.contradicts_box;
    return piece;
}

void Record::reopen(const Piece& piece) {
    for (const Atom& atom : piece.support)
        add_stretch(band_[atom.block], settled_.x[atom.block], left_.data());
    for (const Index j : by_centre_)
        if (centres_[j] >= piece.from && centres_[j] < piece.to) is_open_[j] = true;
}

SearchResult Record::joined(const std::vector<Piece>& pieces) const {
    SearchResult all = settled_;
    for (const Piece& piece : pieces) {
        all.support.insert(all.support.end(), piece.support.begin(), piece.support.end());
        all.credible_sets.insert(all.credible_sets.end(), piece.credible_sets.begin(),
                                 piece.credible_sets.end());
        all.confidence *= piece.confidence;
        all.sampling_error = std::max(all.sampling_error, piece.sampling_error);
        all.contradicts_box |= piece.contradicts_box;
    }
    return all;
}

}  // namespace mcps2::recovery
