// A banded problem whose columns are settled piece by piece, in the order of their centres.
#pragma once

#include "search/search.hpp"
#include "windows/band.hpp"

namespace mcps2::recovery {

// What the search of one window has found among the optional columns with centres in [from, to).
struct Piece {
    double from, to;
    double noise_std = infinity;  // the window's; infinite if there has been no search
    Support support = {};
    std::vector<Indices> credible_sets = {};
    double confidence = 1, sampling_error = 0;
    bool contradicts_box = false;
};

class Record {
   public:
    // The margin of a window is at least this many spreads of the widest column.
    static constexpr double spreads_per_margin = 6;

    // `local` are the optional columns that are not zero. All must outlive this.
    Record(const Problem& problem, const Band& band, const Indices& local, const Support& hint);

    double centre(Index column) const { return centres_[column]; }
    // A window holds only the head of a column whose centre lies beyond it, and that may pass for
    // another column. This many rows before the end it cannot.
    double least_margin() const { return reach_ + spreads_per_margin * spread_; }

    // The centre of the first open column that correlates with what is left of y beyond such noise,
    // or infinity.
    double next_signal(double noise_std) const;

    // Searches the open columns in the rows from about `from` to `bottom`, and settles them up to a
    // cut between `first_cut` and `last_cut`. The watch is that of Options, and if it throws
    // nothing has changed.
    Piece settle(double from, Index bottom, double first_cut, double last_cut,
                 const std::function<void(const Indices&)>& watch, Context& context);
    // Opens the columns of a piece again.
    void reopen(const Piece& piece);

    // The result for the optional columns, once these pieces cover them all.
    SearchResult joined(const std::vector<Piece>& pieces) const;

   private:
    Piece accept(Piece piece, const Indices& columns, const SearchResult& found);
    double quietest(double first, double last, const Indices& columns,
                    const Vector& inclusion) const;

    const Problem& problem_;
    const std::vector<Stretch>& band_;
    const Support& hint_;
    Indices by_centre_, forced_;
    Vector centres_;
    double spread_ = 1, reach_ = 0;  // the largest of any column; the reach is before its centre
    std::vector<char> is_open_;
    Vector left_;           // what the settled columns leave of y
    SearchResult settled_;  // its fields with a value for each column
};

}  // namespace mcps2::recovery
