#include "windows/windows.hpp"

#include "windows/joint_fit.hpp"
#include "windows/record.hpp"

namespace mcps2::recovery {
namespace {

// A window aims at supports of this many atoms, and is given up at that many times as many.
constexpr double atoms_per_window = 50, crowding = 2;
// It is as long as this many margins, each with a further row for each column of weight 0.
constexpr double margins_per_window = 4;
// Its noise level may differ from the record's by this factor.
constexpr double most_noise_ratio = 2;
// Levels below this share of y's own are all rounding error.
constexpr double least_noise = 1e-12;

// Ends a search whose support has grown too large.
struct Crowded {
    Indices support;
};

class WindowSearch {
   public:
    // A run covers the whole record, so each window may make all that are `granted`.
    WindowSearch(const Problem& problem, Record& record, RunBudget granted, Context& context)
        : record_(record),
          context_(context),
          rows_(problem.design.rows()),
          least_span_(margins_per_window *
                      (record.least_margin() + problem.options.forced_columns())),
          least_std_(least_noise * problem.y.norm() / std::sqrt(rows_)),
          granted_(granted),
          spent_(granted) {}

    SearchResult run(const Indices& crowded) {
        cut(span_for(crowded, 0));
        for (Index odd; length(pieces_) > 1 && (odd = oddest()) >= 0;) merge_around(odd);
        context_.runs = spent_;
        return record_.joined(pieces_);
    }

   private:
    // Settles the record from its first row to its last.
    void cut(double span) {
        for (double from = 0; from < infinity; from = pieces_.empty() ? 0 : pieces_.back().to) {
            // A search of noise alone is slow and unsure, so a window reaches on to the next
            // signal.
            const double start =
                pieces_.empty() ? 0 : record_.next_signal(level_of(pieces_.back()));
            if (start == infinity) return pieces_.push_back({from, infinity});
            span = context_.expired() ? infinity : std::max(span, least_span_);
            double largest = 1;
            const auto watch = [&](const Indices& support) {
                largest = std::max<double>(largest, length(support));
                if (largest > crowding * atoms_per_window && span > least_span_ &&
                    !context_.expired())
                    throw Crowded{support};
            };
            // A rest of less than half a span joins the window.
            const double bottom = start + 1.5 * span < rows_ ? start + span : infinity;
            const double margin = std::min<double>(span, rows_) / margins_per_window;
            try {
                pieces_.push_back(
                    settle(from, bottom, bottom - 2 * margin, bottom - margin, watch));
                span *= std::min(atoms_per_window / largest, crowding);
            } catch (const Crowded& crowded) {
                span = std::min(span_for(crowded.support, start), span / crowding);
            }
        }
    }

    // The rows from `start` on that hold a window's share of these columns.
    double span_for(const Indices& columns, double start) const {
        std::vector<double> centres;
        for (const Index j : columns) centres.push_back(record_.centre(j));
        std::sort(centres.begin(), centres.end());
        return centres[std::min<Index>(atoms_per_window, length(centres) - 1)] - start;
    }

    Piece settle(double from, double bottom, double first_cut, double last_cut,
                 const std::function<void(const Indices&)>& watch) {
        context_.runs = granted_;
        Piece piece = record_.settle(from, std::ceil(std::min<double>(bottom, rows_)), first_cut,
                                     last_cut, watch, context_);
        if (context_.runs.has_refused() || context_.runs.used() > spent_.used())
            spent_ = context_.runs;
        return piece;
    }

    double level_of(const Piece& piece) const { return std::max(piece.noise_std, least_std_); }

    // The piece whose noise level is furthest from that of the median row, if that is too far. Once
    // time has run out, only a piece that has had no search counts.
    Index oddest() {
        std::vector<std::pair<double, double>> levels;  // with their numbers of rows
        for (Index i = 0; i < length(pieces_); ++i) {
            const Piece& piece = pieces_[i];
            if (piece.noise_std == infinity) return i;
            levels.emplace_back(level_of(piece), std::min<double>(piece.to, rows_) - piece.from);
        }
        std::sort(levels.begin(), levels.end());
        auto median = levels.begin();
        for (double below = median->second; 2 * below < rows_;) below += (++median)->second;
        const auto ratio = [&](const Piece& piece) {
            return std::max(level_of(piece) / median->first, median->first / level_of(piece));
        };
        const auto worst =
            std::max_element(pieces_.begin(), pieces_.end(),
                             [&](const Piece& a, const Piece& b) { return ratio(a) < ratio(b); });
        return ratio(*worst) > most_noise_ratio && !context_.expired() ? worst - pieces_.begin()
                                                                       : -1;
    }

    // By itself a window may take a dense burst for noise, or fit rounded noise exactly. The rows
    // of its neighbours show the true level.
    void merge_around(Index odd) {
        auto first = pieces_.begin() + odd, last = first;
        // Each side gains as many rows as the piece has, so that few merges reach any size.
        const double span = std::min<double>(last->to, rows_) - first->from;
        const double top = first->from - span, bottom = last->to + span;
        while (first > pieces_.begin() && first->from > top) --first;
        while (last + 1 < pieces_.end() && last->to < bottom) ++last;
        for (auto piece = first; piece <= last; ++piece) record_.reopen(*piece);
        const double to = last->to;
        *first = settle(first->from, to + record_.least_margin(), to, to, [](const Indices&) {});
        pieces_.erase(first + 1, last + 1);
    }

    Record& record_;
    Context& context_;
    const Index rows_;
    const double least_span_, least_std_;
    const RunBudget granted_;
    RunBudget spent_;
    std::vector<Piece> pieces_;
};

}  // namespace

Selection search_in_windows(const Problem& problem, const Support& hint, Context& context) {
    const Options& options = problem.options;
    if (!options.blocks.are_entries() || options.k || options.reduced || options.rank)
        return {search(problem, hint, context), {}};

    Indices local;
    std::optional<Band> band;
    Problem watched = problem;
    watched.options.watch = [&](const Indices& support) {
        if (length(support) <= crowding * atoms_per_window || !local.empty()) return;
        for (Index j = 0; j < problem.design.cols(); ++j)
            if (options.weights[j] > 0 && problem.design.squared_norms()[j] > 0) local.push_back(j);
        // There must be room for two windows.
        const double most_spread =
            (problem.design.rows() / (2 * margins_per_window) - options.forced_columns()) /
            Record::spreads_per_margin;
        if (most_spread >= 1) band = find_band(problem.design, local, most_spread, context);
        if (band) throw Crowded{support};
    };
    const RunBudget granted = context.runs;
    try {
        watched.options.watch(blocks_of(hint));
        return {search(watched, hint, context), {}};
    } catch (const Crowded& crowded) {
        Record record(problem, *band, local, hint);
        Selection found{WindowSearch(problem, record, granted, context).run(crowded.support), {}};
        found.is_banded = true;
        fit_jointly(found, problem, *band, context);
        return found;
    }
}

}  // namespace mcps2::recovery
