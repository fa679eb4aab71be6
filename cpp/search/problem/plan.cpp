#include "search/problem/plan.hpp"

#include <algorithm>
#include <cmath>

#include "admm/admm_lanes.hpp"

namespace mcps2::recovery {
namespace {

// Work is counted in multiply-adds, of which a core does some three billion a second. The constants
// were tuned on the problems that docs/benchmarks.md marks as such.

// Runs on working sets. Four take the penalty down to where a sparse signal has entered. Where no
// restarts follow, perturbed runs go on while a pass over A for each comes to this work, up to a
// limit.
constexpr double falling_runs = 4, path_work = 5e7, most_perturbed_runs = 44;

// Restarts. Each has a small chance on a hard problem, so a cheap problem gets this much work of
// them, but no more than that many per column: by then they repeat each other.
constexpr double restart_work = 3.1e8, restarts_per_column = 120;
// With very few rows a run rarely succeeds, so success keeps growing with this much more work.
constexpr double few_rows_bonus = 4;
// A costly problem still gets this many, and more with many rows, where they differ less. They fade
// out once they would take some twenty seconds, or their dense copy of A this many entries.
constexpr double base_restarts = 60, restarts_per_row = 0.5;
constexpr double most_restart_work = 6e10, dense_entries = 4e6;
// With many more rows than columns one basin is the rule, and this share of the restarts does.
constexpr double tall_share = 0.2;
// A plausible incumbent must survive these runs and this share of all the restarts.
constexpr double least_patience = 8, patience_share = 1.0 / 16;
// A firm one must survive one set of ADMM's runs, as far as this much work pays for it. That is for
// single entries, and grows with the terms of a product of blocks.
constexpr double confirm_work = 1.5e6;
// This much work between two tests of the stopping rule repays starting threads.
constexpr double batch_work = 1e8, most_in_batch = 256;

// A restart. Its basin is chosen after about this many ADMM steps per row, up to a limit.
constexpr double least_steps = 5, steps_per_row = 0.75, most_admm_steps = 400;
// Measured costs: per entry of the factor and step, per column and pair of atoms, and per run.
constexpr double step_cost = 0.4, pair_cost = 6, run_overhead = 4e4;
// Few rows need bold changes of the slopes to reach another basin; many would lose the signal.
constexpr double spread_at_16_rows = 0.65, spread_decay = 0.92, widest_spread = 1;
// A box that is too tight gathers the signal in fewer columns. With very few rows it misleads,
// and with many a gentler one does better.
constexpr double most_squeeze = 0.45, rows_for_half_squeeze = 20;
constexpr double gentle_squeeze = 0.25, rows_for_gentle_squeeze = 100;
// With few rows the entries may cancel in y, and so exceed every correlation by more.
constexpr double wide_box = 1.2, wider_for_few_rows = 0.5;

// Message passing takes about this many iterations, each of three passes and this much work per
// column.
constexpr double message_iterations = 50, denoising_cost = 400;

// The pool. Beside those that grow with the support: correlated blocks, and the most coherent ones.
constexpr double least_correlated = 32, coherent_per_atom = 7, most_coherent = 200;
// Its Gram matrix may take about this many times the memory of its columns, or 2 MB.
constexpr Index gram_per_column = 10, small_gram = 500;

// Noise alone offers gains of about this many rows' worth, which a large support does not chase.
constexpr double chance_gain = 4, size_for_half_gain = 32;

// The sampler, per chain. A few hundred sweeps in all give an inclusion to about 0.03.
constexpr double sample_work = 1e8;
constexpr double least_sweeps = 6, most_sweeps = 600;
// They end early at this standard error. For a mean it is halved, which takes four times as long.
constexpr double enough_accuracy = 0.04, finer_for_mean = 2;
// Measured costs of a step: in all, per column, and per column and atom.
constexpr double step_overhead = 2000, weighing_cost = 10, moving_cost = 0.3;

// Near x while that is small, and never above the limit.
double saturate(double x, double limit) { return x * limit / std::hypot(x, limit); }

// Near 1 while x is small, ½ at the limit, and then falling as the square of x.
double fade(double x, double limit) { return 1 / (1 + std::pow(x / limit, 2)); }

std::int64_t whole(double count) { return std::llround(std::min(count, 1e15)); }

// The pair_cost of two blocks.
double block_pair_cost(const Shape& shape) {
    return pair_cost * shape.width * shape.width * (shape.width + shape.signals) / 2;
}

// ADMM makes its runs in sets, one in each lane.
std::int64_t whole_sets(double runs) { return AdmmLanes::width * whole(runs / AdmmLanes::width); }

}  // namespace

// Two runs settle most easy problems. Later batches end with a full set, and add half to the total.
Index Runs::next_batch(std::int64_t done) const {
    constexpr Index width = AdmmLanes::width;
    const Index grown = width + done / (4 * width) * (2 * width) - done % width;
    return std::min<Index>(done == 0 ? 2 : grown, batch);
}

Plan::Plan(const Shape& shape, double effort, double share)
    : shape_(shape), effort_(effort), share_(share) {
    // Rows and columns count in blocks, and a product of two blocks has this many terms.
    const double m = shape.rows / shape.width, n = shape.cols / shape.width, order = std::min(m, n);
    const double terms = shape.width * shape.width, signals = shape.signals;
    const double pass_cost = signals * shape.pass_cost;
    // Half of the rows can be determined among many columns, and all of them among as few. Each
    // further signal adds half a row.
    const double determined =
        std::min(order, 0.5 * (order * (1 + std::pow(order / n, 2)) + signals - 1));
    usual_size = whole(std::ceil(determined));
    const double size = determined + 0.5;  // the same on average, without steps
    admm_steps_ = whole(least_steps + saturate(steps_per_row * order, most_admm_steps));
    admm_cost = step_cost * admm_steps_ * n * order * terms * signals;
    swap_cost = run_overhead + block_pair_cost(shape) * n * size * size;
    slope_spread = saturate(spread_at_16_rows * std::pow(m / 16, -spread_decay), widest_spread);
    const double has_few_rows = fade(m, rows_for_half_squeeze);
    box_squeeze = (1 - has_few_rows) * (gentle_squeeze + (most_squeeze - gentle_squeeze) *
                                                             fade(m, rows_for_gentle_squeeze));
    widest_box = wide_box + wider_for_few_rows * has_few_rows;

    const double run_cost = admm_cost + swap_cost;
    const double setup_cost =
        shape.cols * shape.column_cost + m * n * order * terms * shape.width / 4;
    const double base = std::hypot(base_restarts, restarts_per_row * order);
    const double work = share * restart_work * (1 + few_rows_bonus * has_few_rows * has_few_rows);
    const double wanted = saturate(work / run_cost, restarts_per_column * n) +
                          base * fade(base * run_cost + setup_cost, most_restart_work);
    const double most = effort * wanted * fade(m * n * terms, dense_entries) *
                        (tall_share + (1 - tall_share) * fade(m, 2 * n));
    const double confirming =
        confirm_work * terms * signals / (run_cost + setup_cost / AdmmLanes::width);
    restarts = {whole_sets(most), whole_sets(effort * least_patience + patience_share * most),
                whole(effort * saturate(confirming, AdmmLanes::width)),
                whole_sets(2 * AdmmLanes::width + saturate(batch_work / run_cost, most_in_batch))};

    path_length = whole(falling_runs);
    // Their swap searches work in a pool half as large again as the proposal.
    const double pooled_cost = block_pair_cost(shape) * 1.5 * std::pow(size, 3);
    const double affordable = saturate(path_work / pass_cost, most_perturbed_runs);
    const double perturbed = affordable * fade(affordable * pooled_cost, most_restart_work / 4) *
                             fade(most, least_patience);
    path = {std::max<std::int64_t>(1, whole(effort * (falling_runs + perturbed))),
            std::max<std::int64_t>(1, whole(effort * (falling_runs + perturbed / 3) / 2)), 0, 1};

    // They may cost as much as one run, as far as there are more columns than rows to choose from.
    const double message_cost = message_iterations * (3 * pass_cost + denoising_cost * n);
    affords_vamp = message_cost < effort * run_cost * (1 - m / n);
}

// A smaller support settles sooner.
Index Plan::admm_steps_for(Index size) const {
    const double share = std::min(1.0, static_cast<double>(size) / std::max<Index>(usual_size, 1));
    return whole(least_steps + share * (admm_steps_ - least_steps));
}

Index Plan::padded(Index size) { return size + size / 4 + 8; }
Index Plan::padded_admm(Index size) { return size + size / 4 + 4; }
Index Plan::padded_subset(Index k) { return k + k / 4 + 2; }
Index Plan::padded_vamp(Index size) { return size + size / 16 + 2; }
Index Plan::most_moves(Index size) { return 4 + 2 * size; }

// A few more than the slots, because a small support may grow many times over.
Index Plan::steps_per_sweep(Index size) { return size + 3; }

// A squared correlation of 1/m with each atom is chance, and one of 0.3 beyond that is coherence.
// Blocks can be found from so few rows that this would exclude even a copy.
double Plan::least_coherence(Index size) const {
    const double least = 0.3 + 3.0 * size * shape_.width / shape_.rows;
    return shape_.are_entries ? least : std::min(least, 0.5);
}

Index Plan::n_correlated(Index size) const { return whole(least_correlated + 0.5 * size); }

Index Plan::n_coherent(Index size) const {
    return size + whole(saturate(coherent_per_atom * size, most_coherent));
}

bool Plan::keeps_gram(Index pool) const {
    return pool <= gram_per_column * shape_.rows + small_gram;
}

double Plan::least_gain(Index size) const {
    return chance_gain * shape_.width / shape_.rows * (1 - fade(size, size_for_half_gain));
}

Index Plan::sweeps(Index size, Index pool, bool for_mean) const {
    const double sweep_cost = size * (step_overhead + pool * (weighing_cost + moving_cost * size) *
                                                          block_pair_cost(shape_) / pair_cost);
    const double effort = for_mean ? finer_for_mean * finer_for_mean * effort_ : effort_;
    return 1 + whole(effort *
                     (least_sweeps + saturate(share_ * sample_work / sweep_cost, most_sweeps)));
}

double Plan::sampling_error(bool for_mean) {
    return for_mean ? enough_accuracy / finer_for_mean : enough_accuracy;
}

}  // namespace mcps2::recovery
