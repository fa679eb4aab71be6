// One least-squares fit of the columns that the windows have chosen, on all the rows.
#pragma once

#include "search/search.hpp"
#include "windows/band.hpp"

namespace mcps2::recovery {

// `found` has the optional blocks' part of a result. This adds the forced ones and the cost, and
// drops the atoms that have only made up for the error of a settled one.
void fit_jointly(SearchResult& found, const Problem& problem, const Band& band, Context& context);

inline void copy_entry(const EntryPosterior& from, Index i, EntryPosterior& to, Index j) {
    to.probability[j] = from.probability[i];
    to.mean[j] = from.mean[i];
    to.variance[j] = from.variance[i];
}

}  // namespace mcps2::recovery
