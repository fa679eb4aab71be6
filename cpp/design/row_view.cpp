#include "design/row_view.hpp"

#include <numeric>
#include <optional>

#include "core/random.hpp"
#include "design/view.hpp"

namespace mcps2 {
namespace {

// The squared norms of a filtered design are computed from its columns, or estimated as the mean of
// (aⱼᵀz)² over this many vectors z of random signs if that is cheaper (Hutchinson, 1989). The
// relative error of the estimates is about √(2/32) = ¼.
constexpr int norm_probes = 32;
// The columns are fetched in batches of about 8 MiB.
constexpr Index entries_per_batch = 1 << 20;

// It selects rows and then filters them. Either step may be absent.
class RowView final : public DesignView {
   public:
    RowView(const Design& source, std::optional<Indices> kept, const RowFilter* filter)
        : DesignView(source, kept ? length(*kept) : source.rows()),
          kept_(std::move(kept)),
          filter_(filter) {}

    void correlate(ConstVectorRef r, VectorRef out, Context& context) const override {
        source_.correlate(to_source(r), out, context);
    }

    void correlate_many(ConstMatrixRef R, MatrixRef out, Context& context) const override {
        Matrix residuals(source_.rows(), R.cols());
        for (Index t = 0; t < R.cols(); ++t) residuals.col(t) = to_source(R.col(t));
        source_.correlate_many(residuals, out, context);
    }

    void apply(ConstVectorRef x, VectorRef out, Context& context) const override {
        from_source(out, [&](MatrixRef image) { source_.apply(x, image.col(0), context); });
    }

    void copy_columns(const Indices& indices, MatrixRef out, Context& context) const override {
        from_source(out,
                    [&](MatrixRef columns) { source_.copy_columns(indices, columns, context); });
    }

    bool has_exact_norms() const override { return false; }

   private:
    // Sᵀr.
    Vector to_source(Vector r) const {
        if (filter_) filter_->apply_transposed(r);
        if (!kept_) return r;
        Vector padded = Vector::Zero(source_.rows());
        put(r, *kept_, padded);
        return padded;
    }

    // out = S·M, for the M with the source's rows that `fill` writes.
    void from_source(MatrixRef out, const std::function<void(MatrixRef)>& fill) const {
        if (kept_) {
            Matrix whole(source_.rows(), out.cols());
            fill(whole);
            for (Index j = 0; j < out.cols(); ++j) out.col(j) = take(whole.col(j), *kept_);
        } else {
            fill(out);
        }
        for (Index j = 0; filter_ && j < out.cols(); ++j) filter_->apply(out.col(j));
    }

    void measure(ConstVectorRef y, VectorRef correlation, VectorRef squared_norms,
                 Context& context) const override {
        if (!filter_) {
            squared_norms =
                source_.squared_norms() * (static_cast<double>(rows()) / source_.rows());
        } else if (cols() * fetch_cost() <= norm_probes * pass_cost()) {
            const Index batch = 1 + entries_per_batch / rows();
            for (Index first = 0; first < cols(); first += batch) {
                Indices indices(std::min(batch, cols() - first));
                std::iota(indices.begin(), indices.end(), first);
                Matrix columns(rows(), length(indices));
                copy_columns(indices, columns, context);
                squared_norms.segment(first, columns.cols()) = columns.colwise().squaredNorm();
                context.poll();
            }
        } else {
            Randomness random(0, 0);
            squared_norms.setZero();
            for (int probe = 0; probe < norm_probes; ++probe) {
                correlate(random.signs(rows()), correlation, context);
                squared_norms += correlation.cwiseAbs2() / norm_probes;
            }
        }
        correlate(y, correlation, context);
    }

    std::optional<Indices> kept_;
    const RowFilter* filter_;
};

}  // namespace

std::unique_ptr<Design> filtered_design(const Design& source, const RowFilter& filter) {
    return std::make_unique<RowView>(source, std::nullopt, &filter);
}

std::unique_ptr<Design> selected_rows(const Design& source, Indices kept) {
    return std::make_unique<RowView>(source, std::move(kept), nullptr);
}

}  // namespace mcps2
