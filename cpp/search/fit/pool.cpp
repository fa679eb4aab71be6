#include "search/fit/pool.hpp"

#include <utility>

#include "core/limits.hpp"
#include "core/random.hpp"
#include "linalg/pivots.hpp"
#include "linalg/skipping_cholesky.hpp"
#include "search/fit/orthogonal_least_squares.hpp"

namespace mcps2::recovery {
namespace {

// With the residual, this many fill the smallest tile of a matrix product.
constexpr Index coherence_probes = 3;

// Marks up to `count` more columns: those with the highest scores above `least`. True if that
// leaves some out.
bool want_best(const Vector& score, double least, Index count, std::vector<char>& is_wanted) {
    Indices chosen;
    for (Index j = 0; j < score.size(); ++j)
        if (!is_wanted[j] && score[j] > least) chosen.push_back(j);
    const auto end = chosen.begin() + std::min(length(chosen), count);
    std::nth_element(chosen.begin(), end, chosen.end(), [&](Index a, Index b) {
        return score[a] != score[b] ? score[a] > score[b] : a < b;
    });
    std::for_each(chosen.begin(), end, [&](Index j) { is_wanted[j] = true; });
    return end != chosen.end();
}

}  // namespace

// Two kinds of block may enter: those that correlate with the residual, and those that are coherent
// with the support and could replace an atom. The latter are nearly orthogonal to the residual.
void Pool::surround(const Support& support, Context& context) {
    Indices columns = blocks_of(support);
    std::sort(columns.begin(), columns.end());
    if (problem_.options.watch) problem_.options.watch(columns);
    if (holds_everything() || surrounded_ == columns) return;
    surrounded_ = columns;

    std::vector<char> is_wanted(problem_.n_blocks(), false);
    Support atoms = unpinned(problem_.forced), optional;
    for (const Index j : problem_.forced) is_wanted[j] = true;
    for (const Atom& atom : support)
        if (!std::exchange(is_wanted[atom.block], true)) optional.push_back(atom);
    atoms.insert(atoms.end(), optional.begin(), optional.end());
    gather(is_wanted, false, context);  // what is here stays: an operator pays for each column

    residual_.r = least_squares_residual(locate(atoms), context);
    const Vector coherence = correlate_all(locate(optional), context);
    const Vector& g = residual_.correlations;
    if (optional.empty()) marginal_correlations_ = g;
    want_copies(optional, is_wanted);
    const Index count = length(atoms), missing = problem_.known.k.value_or(0) - count;
    want_best((problem_.options.positive.array() > 0).select(g, g.cwiseAbs()), -infinity,
              problem_.plan.n_correlated(std::max(count, 2 * missing)), is_wanted);
    is_short_of_room_ =
        want_best(coherence, problem_.plan.least_coherence(count),
                  std::max(problem_.plan.n_coherent(count), coherent_room_), is_wanted);
    gather(is_wanted, true, context);
    finish(context);
}

// A copy of an atom correlates with y as the atom does, and not with the residual. Unlike the
// estimate of coherence, this finds all of them, and takes no pass over A.
void Pool::want_copies(const Support& atoms, std::vector<char>& is_wanted) const {
    constexpr double rounding = 1e-12;
    if (marginal_correlations_.size() == 0 || atoms.empty()) return;
    std::vector<double> own;
    for (const Atom& atom : atoms) own.push_back(std::abs(marginal_correlations_[atom.block]));
    std::sort(own.begin(), own.end());
    for (Index j = 0; j < problem_.n_blocks(); ++j) {
        const double correlation = std::abs(marginal_correlations_[j]);
        if (std::abs(residual_.correlations[j]) > rounding || correlation <= rounding) continue;
        const auto nearest = std::lower_bound(own.begin(), own.end(), correlation - rounding);
        if (nearest != own.end() && *nearest <= correlation + rounding) is_wanted[j] = true;
    }
}

void Pool::include(const Indices& blocks, Context& context) {
    std::vector<char> is_missing(problem_.n_blocks(), false);
    for (const Index j : blocks) is_missing[j] = true;
    for (const Index j : indices()) is_missing[j] = false;
    if (std::find(is_missing.begin(), is_missing.end(), true) == is_missing.end()) return;
    gather(std::move(is_missing), false, context);
    finish(context);
}

bool Pool::widen_for(Index n_rivals) {
    constexpr Index growth = 4;
    if (holds_everything() || !is_short_of_room_) return false;
    const Index room = std::max(problem_.plan.n_coherent(length(*surrounded_)), coherent_room_);
    if (2 * n_rivals < room) return false;
    coherent_room_ = growth * room;
    surrounded_.reset();
    return true;
}

Vector Pool::residual_without(const Support& optional, Context& context) {
    Support atoms = unpinned(problem_.forced);
    atoms.insert(atoms.end(), optional.begin(), optional.end());
    std::vector<char> is_wanted(problem_.n_blocks(), false);
    for (const Atom& atom : atoms) is_wanted[atom.block] = true;
    surrounded_.reset();
    gather(is_wanted, false, context);
    return least_squares_residual(locate(atoms), context);
}

void Pool::hold_everything(Context& context) {
    if (holds_everything()) return;
    gather(std::vector<char>(problem_.n_blocks(), true), true, context);
    finish(context);
}

Support Pool::locate(Support atoms) const {
    for (Atom& atom : atoms) atom.block = position_of_[atom.block];
    return atoms;
}

Support Pool::blocks_at(Support positions) const {
    for (Atom& atom : positions) atom.block = indices()[atom.block];
    std::sort(positions.begin(), positions.end());
    return positions;
}

// Makes the pool hold the wanted blocks, and no others if `exclusively`.
void Pool::gather(std::vector<char> is_missing, bool exclusively, Context& context) {
    Indices kept, added;
    for (Index i = 0; i < size(); ++i) {
        if (is_missing[indices()[i]] || !exclusively) kept.push_back(i);
        is_missing[indices()[i]] = false;
    }
    for (Index j = 0; j < length(is_missing); ++j)
        if (is_missing[j]) added.push_back(j);
    has_gram_ = false;
    columns_->update(blocks_.columns(kept), problem_.blocks.columns(added), context);
    keep_and_append(indices_, kept, added);
    describe_blocks();
}

void Pool::describe_blocks() {
    blocks_ = problem_.blocks.subset(indices_);
    position_of_.resize(problem_.n_blocks());
    owners_.resize(n_columns());
    scale.resize(n_columns());
    bound = radius = take(problem_.options.d, indices_) / problem_.y_norm;
    positive = take(problem_.options.positive, indices_);
    weights = take(problem_.options.weights, indices_);
    for (Index b = 0, j = 0; b < size(); ++b) {
        position_of_[indices_[b]] = b;
        double largest = 0;
        for (const Index end = j + blocks_.width(b); j < end; ++j) {
            const double norm = columns_->norm(j);
            owners_[j] = b;
            scale[j] = norm > 0 ? 1 / norm : 0;
            largest = std::max(largest, norm);
        }
        if (largest > 0) bound[b] *= largest;
    }
    is_optional = blocks_.per_column((weights.array() > 0).cast<double>());
    used_widths = blocks_.sums((scale.array() > 0).cast<double>());
    ranks = used_widths;
    has_box = (bound.array() < infinity).any();
}

void Pool::finish(Context& context) {
    Aty = correlations(problem_.y, context);
    has_gram_ = problem_.plan.keeps_gram(n_columns());
    if (has_gram_) gram_.update(*columns_, context);
    if (!blocks_.are_entries()) list_pairs(context);
}

void Pool::list_pairs(Context& context) {
    pairs_.clear();
    first_pairs_.clear();
    std::vector<double> products;
    SkippingCholesky factor;
    for (Index b = 0; b < size(); ++b) {
        first_pairs_.push_back(length(pairs_));
        if (blocks_.is_orthogonal(b)) continue;
        const Index first = blocks_.first(b), width = blocks_.width(b);
        require_memory(6.0 * (pairs_.size() + width * width),
                       "the products within recover's groups");
        const Matrix own = symmetric_gram(*columns_, blocks_.columns({b}), context);
        const auto product = [&](Index i, Index j) {
            return scale[first + i] * scale[first + j] * own(i, j);
        };
        for (Index j = 0; j < width; ++j)
            for (Index i = 0; i < j; ++i) {
                pairs_.emplace_back(first + i, first + j);
                products.push_back(product(i, j));
            }
        factor.factorise(width, updated_pivot_floor, product);
        ranks[b] = factor.rank();
        context.poll();
    }
    cross = Vector::Map(products.data(), length(products));
}

void Pool::gram_column(Index j, VectorRef out, Vector& scratch) const {
    if (has_gram_) {
        out = gram_.matrix().col(j).cwiseProduct(scale[j] * scale);
        return;
    }
    scratch.setZero(columns_->rows());
    columns_->add(j, scale[j], scratch);
    Vector products(n_columns());
    columns_->correlate(scratch, products);
    out = products.cwiseProduct(scale);
}

void Pool::gram_entries(Index j, const Indices& columns, double* out, Vector& scratch) const {
    if (!has_gram_) {
        scratch.setZero(columns_->rows());
        columns_->add(j, 1, scratch);
    }
    for (const Index i : columns)
        *out++ =
            scale[i] * scale[j] * (has_gram_ ? gram_.matrix()(i, j) : columns_->dot(i, scratch));
}

Vector Pool::residual_of(const Vector& x, Context& context) const {
    Vector r = problem_.y;
    const Vector own = take(x, problem_.blocks.entries(indices_));
    columns_->subtract_run({0, n_columns()}, own.data(), r, context);
    return r;
}

void Pool::subtract(Index j, Vector x, Vector& r, Context& context) const {
    x *= scale[j];
    columns_->subtract_run({j, 1}, x.data(), r, context);
}

Vector Pool::dots(Index j, const Vector& r, Context& context) const {
    Vector products(blocks_.signals());
    columns_->correlate_run({j, 1}, r, products.data(), context);
    return scale[j] * products;
}

Matrix Pool::unit_columns(const Indices& columns, const Vector& y) const {
    return with_unit_norms(*columns_, columns, y);
}

Matrix Pool::correlations(const Vector& r, Context& context) const {
    Matrix products(blocks_.signals(), n_columns());
    columns_->correlate_run({0, n_columns()}, r, products.data(), context);
    return scale.asDiagonal() * products.transpose();
}

Vector Pool::least_squares_residual(const Support& positions, Context& context) const {
    Vector r = problem_.y;
    Indices atoms;
    for (const auto& [j, side] : positions) {
        if (side == 0)
            atoms.push_back(j);
        else
            columns_->add(j, -side * bound[j] * scale[j], r);
    }
    project_out(*columns_, blocks_.columns(atoms), r, context);
    return r;
}

// One pass over A gives the residual's correlations, and an estimate of ‖A_Sᵀaⱼ‖² for every column:
// the mean of (aⱼᵀA_S·z)² over a few vectors z of random signs (Hutchinson's estimator). It returns
// that coherence, of which a block gets the mean of its columns.
Vector Pool::correlate_all(const Support& positions, Context& context) {
    const Design& design = problem_.design;
    const Indices atoms = blocks_.columns(blocks_of(positions));
    const Index signals = problem_.blocks.signals(), probes = atoms.empty() ? 0 : coherence_probes;
    Vector vectors = Vector::Zero((signals + probes) * design.rows()), probe;
    vectors.head(residual_.r.size()) = residual_.r;
    Randomness random(problem_.options.seed, -1);
    for (Index t = signals; t < signals + probes; ++t) {
        const Vector signs = random.signs(length(atoms));
        probe.setZero(design.rows());
        for (Index i = 0; i < signs.size(); ++i)
            columns_->add(atoms[i], signs[i] * scale[atoms[i]], probe);
        vectors.segment(t * design.rows(), design.rows()) = probe;
    }
    Vector products((signals + probes) * design.cols());
    if (atoms.empty() && problem_.forced.empty() && problem_.Aty.size() > 0)
        products = problem_.Aty;
    else
        design.correlate_each(vectors, products, context);

    Vector g(signals * design.cols()), coherence = Vector::Zero(design.cols());
    const double* next = products.data();
    for (Index j = 0; j < design.cols(); ++j) {
        const double square = design.squared_norms()[j];
        const double unit = square > 0 ? 1 / std::sqrt(square) : 0;
        for (Index t = 0; t < signals; ++t) g[j * signals + t] = unit * *next++;
        for (Index t = 0; t < probes; ++t) coherence[j] += std::pow(unit * *next++, 2) / probes;
    }
    residual_.correlations = blocks_.are_entries() ? g : problem_.signs().block_correlations(g);
    return problem_.blocks.means(coherence);
}

}  // namespace mcps2::recovery
