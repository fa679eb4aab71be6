#include "windows/windows.hpp"

#include "windows/joint_fit.hpp"

namespace mcps2::recovery {
namespace {

// A window aims at supports of this many atoms, and is given up at that many times as many.
constexpr double atoms_per_window = 50, crowding = 2;
// It has at least this many margins, each of that many spreads of the widest column and a row for
// each column of weight 0.
constexpr double margins_per_window = 4, spreads_per_margin = 6;
// It gets this share of the restarts and sweeps that are granted to any call, however small.
constexpr double window_share = 0.1;

// Ends a search whose support has grown too large.
struct Crowded {
    Indices support;
};

// Consecutive rows, with the columns that are searched in them.
struct Window {
    Index top, bottom;
    Indices columns;
};

class WindowSearch {
   public:
    WindowSearch(const Problem& problem, Band band, const Indices& local, Context& context)
        : problem_(problem), band_(std::move(band)), context_(context), left_(problem.y) {
        const Index n = problem.design.cols();
        centres_.setZero(n);
        for (const Index j : local) {
            const Location location = location_of(band_.columns()[j]);
            centres_[j] = location.centre;
            spread_ = std::max(spread_, location.spread);
            if (band_.columns()[j].size > 0) open_.push_back(j);
        }
        for (Index j = 0; j < n; ++j)
            if (problem.options.weights[j] == 0) forced_.push_back(j);
        found_.inclusion.setZero(n);
        found_.x.setZero(n);
        found_.entries = {found_.inclusion, found_.inclusion, found_.inclusion};
    }

    // A run covers the whole record, so each window may make all that are `granted`.
    Selection run(const Indices& support, const Support& hint, RunBudget granted) {
        RunBudget spent = granted;
        double span = span_for(support);
        while (!open_.empty() && !context_.expired()) {
            span = std::max(span, least_span());
            context_.runs = granted;
            try {
                span *= std::min(atoms_per_window / search_next(span, hint), crowding);
                if (context_.runs.has_refused() || context_.runs.used() > spent.used())
                    spent = context_.runs;
            } catch (const Crowded& crowded) {
                span = std::min(span_for(crowded.support), span * (1 - 1 / crowding));
            }
        }
        context_.runs = spent;
        if (!open_.empty()) found_.confidence = 0;
        found_.is_banded = true;
        fit_jointly(found_, problem_, band_, context_);
        return std::move(found_);
    }

   private:
    double least_span() const {
        return margins_per_window * (spreads_per_margin * spread_ + length(forced_));
    }

    // The rows from the cut on that hold a window's share of these atoms.
    double span_for(const Indices& atoms) const {
        std::vector<double> centres;
        for (const Index j : atoms) centres.push_back(centres_[j]);
        std::sort(centres.begin(), centres.end());
        return centres[std::min<Index>(atoms_per_window, length(centres) - 1)] - cut_;
    }

    // A rest of less than half a span joins the window.
    Window window_of(double span) const {
        const Index m = problem_.design.rows();
        const Index bottom = cut_ + 1.5 * span < m ? std::ceil(cut_ + span) : m;
        Window window{static_cast<Index>(cut_), bottom, forced_};
        for (const Index j : open_) {
            if (band_.columns()[j].first >= bottom) continue;
            window.columns.push_back(j);
            window.top = std::min(window.top, band_.columns()[j].first);
        }
        std::sort(window.columns.begin(), window.columns.end());
        return window;
    }

    // Searches and settles a window. Returns the size of the largest support that it has tried.
    double search_next(double span, const Support& hint) {
        const Window window = window_of(span);
        const Indices& columns = window.columns;
        const Index rows = window.bottom - window.top;
        std::vector<Stretch> parts;
        for (const Index j : columns)
            parts.push_back(band_.columns()[j].between(window.top, window.bottom));
        const auto design = banded_design(rows, std::move(parts));

        const Options& given = problem_.options;
        Problem part{*design,
                     left_.segment(window.top, rows),
                     {take(given.d, columns),
                      take(given.weights, columns),
                      take(given.positive, columns),
                      {},
                      given.noise_std,
                      given.effort,
                      given.seed}};
        if (given.rows) part.options.rows = 1 + *given.rows * rows / problem_.design.rows();
        part.options.share_of_work = window_share;
        double largest = 1;
        part.options.watch = [&](Indices support) {
            largest = std::max<double>(largest, length(support));
            if (largest <= crowding * atoms_per_window || span <= least_span()) return;
            for (Index& j : support) j = columns[j];
            throw Crowded{std::move(support)};
        };
        Support own_hint;
        for (const Atom& atom : hint) {
            const auto at = std::lower_bound(columns.begin(), columns.end(), atom.block);
            if (at != columns.end() && *at == atom.block)
                own_hint.push_back({at - columns.begin(), atom.side});
        }

        SearchResult result;
        if (part.y.norm() > 0 && length(columns) > length(forced_)) {
            design->scan(part.y, context_);
            result = search(part, own_hint, context_);
        }
        const bool is_last = window.bottom == problem_.design.rows();
        const double margin = span / margins_per_window;
        cut_ = is_last ? infinity : quietest(window.bottom - margin, margin, columns, result);
        settle(columns, result);
        return largest;
    }

    // The place within `range` before `last` that is furthest from the likely non-zeros.
    double quietest(double last, double range, const Indices& columns,
                    const SearchResult& result) const {
        const Indices likely = nonzero_indices(result.inclusion);
        double best = last, least = infinity;
        for (double place = last; place > last - range; place -= spread_ / spreads_per_margin) {
            double nearness = 0;
            for (const Index i : likely)
                if (is_optional(columns[i]))
                    nearness += result.inclusion[i] *
                                std::exp(-std::abs(centres_[columns[i]] - place) / spread_);
            if (nearness < least) best = place;
            least = std::min(least, nearness);
        }
        return best;
    }

    bool is_optional(Index j) const { return problem_.options.weights[j] > 0; }

    // Takes what the window has found before the cut.
    void settle(const Indices& columns, const SearchResult& result) {
        const auto is_before_cut = [&](Index j) { return is_optional(j) && centres_[j] < cut_; };
        open_.erase(std::remove_if(open_.begin(), open_.end(), is_before_cut), open_.end());
        Vector is_right = Vector::Ones(result.inclusion.size()) - result.inclusion;
        for (const Atom& atom : result.support) is_right[atom.block] = result.inclusion[atom.block];
        double all_right = 1;
        for (Index i = 0; i < result.inclusion.size(); ++i) {
            if (!is_before_cut(columns[i])) continue;
            all_right *= is_right[i];
            found_.inclusion[columns[i]] = result.inclusion[i];
            copy_entry(result.entries, i, found_.entries, columns[i]);
        }
        for (const auto& [i, side] : result.support) {
            const Index j = columns[i];
            if (!is_before_cut(j)) continue;
            found_.support.push_back({j, side});
            const Stretch& column = band_.columns()[j];
            const double x = found_.x[j] = side == 0 ? result.x[i] : side * problem_.options.d[j];
            for (Index k = 0; k < column.size; ++k) left_[column.first + k] -= x * column.values[k];
        }
        for (Indices set : result.credible_sets) {
            for (Index& member : set) member = columns[member];
            if (std::all_of(set.begin(), set.end(), is_before_cut))
                found_.credible_sets.push_back(std::move(set));
        }
        // Both are too low: one counts errors in the margin, and the other counts a swap twice.
        found_.confidence *= std::max(result.confidence, all_right);
        found_.contradicts_box |= result.contradicts_box;
        found_.sampling_error = std::max(found_.sampling_error, result.sampling_error);
    }

    const Problem& problem_;
    const Band band_;
    Context& context_;
    Vector centres_;     // of the optional columns
    double spread_ = 1;  // the largest of theirs, and at least a row
    Indices forced_;
    Indices open_;  // the optional columns that are not settled: those with centres from the cut on
    double cut_ = 0;
    Vector left_;  // what the settled columns leave of y
    Selection found_;
};

}  // namespace

Selection search_in_windows(const Problem& problem, const Support& hint, Context& context) {
    const Options& options = problem.options;
    if (!options.blocks.are_entries() || options.k || options.reduced || options.rank)
        return {search(problem, hint, context), {}};

    Indices local;
    std::optional<Band> band;
    Problem watched = problem;
    watched.options.watch = [&](Indices support) {
        if (length(support) <= crowding * atoms_per_window || !local.empty()) return;
        for (Index j = 0; j < problem.design.cols(); ++j)
            if (options.weights[j] > 0 && problem.design.squared_norms()[j] > 0) local.push_back(j);
        // There must be room for two windows.
        const double most_spread =
            (problem.design.rows() / (2 * margins_per_window) - options.forced_columns()) /
            spreads_per_margin;
        if (most_spread >= 1) band = find_band(problem.design, local, most_spread, context);
        if (band) throw Crowded{std::move(support)};
    };
    const RunBudget granted = context.runs;
    try {
        watched.options.watch(blocks_of(hint));
        return {search(watched, hint, context), {}};
    } catch (const Crowded& crowded) {
        return WindowSearch(problem, std::move(*band), local, context)
            .run(crowded.support, hint, granted);
    }
}

}  // namespace mcps2::recovery
