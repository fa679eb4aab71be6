#include "design/reordered.hpp"

#include "design/columns.hpp"
#include "design/view.hpp"

namespace mcps2 {
namespace {

Indices in_source(const Indices& order, Indices columns) {
    for (Index& j : columns) j = order[j];
    return columns;
}

// The source's own kind of working set, so that sparse columns stay sparse.
class ReorderedColumns final : public Columns {
   public:
    ReorderedColumns(const Design& design, const Design& source, const Indices& order)
        : Columns(design), held_(source.working_set()), order_(order) {}

    double dot(Index j, const Vector& r) const override { return held_->dot(j, r); }
    void add(Index j, double factor, Vector& r) const override { held_->add(j, factor, r); }
    void dot_each(const Indices& positions, const Vector& r, double* out) const override {
        held_->dot_each(positions, r, out);
    }
    void add_each(const Indices& positions, const double* x, Vector& r) const override {
        held_->add_each(positions, x, r);
    }
    void sweep(const Indices& positions, const Step& step, Vector& r) const override {
        held_->sweep(positions, step, r);
    }
    void correlate_run(Run run, const Vector& r, double* out, Context& context) const override {
        held_->correlate_run(run, r, out, context);
    }
    void subtract_run(Run run, const double* x, Vector& r, Context& context) const override {
        held_->subtract_run(run, x, r, context);
    }
    void gram(const Indices& positions, MatrixRef out, Context& context) const override {
        held_->gram(positions, out, context);
    }
    void extend_gram(const Indices& positions, Index first, MatrixRef out,
                     Context& context) const override {
        held_->extend_gram(positions, first, out, context);
    }
    double cached_fraction(const Indices& positions) const override {
        return held_->cached_fraction(positions);
    }
    double column_cost() const override { return held_->column_cost(); }

   private:
    void store(const Indices& kept, const Indices& added, Context& context) override {
        held_->update(kept, in_source(order_, added), context);
    }
    double measure(Index j) const override { return held_->squared_norm(j); }

    std::unique_ptr<Columns> held_;
    const Indices& order_;
};

class ReorderedDesign final : public DesignView {
   public:
    ReorderedDesign(std::unique_ptr<Design> source, Indices order)
        : DesignView(*source, source->rows()),
          owned_(std::move(source)),
          order_(std::move(order)) {}

    void correlate(ConstVectorRef r, VectorRef out, Context& context) const override {
        source_.correlate(r, out, context);
        out = take(out, order_);
    }

    void correlate_many(ConstMatrixRef R, MatrixRef out, Context& context) const override {
        Matrix products(out.rows(), cols());
        source_.correlate_many(R, products, context);
        for (Index j = 0; j < cols(); ++j) out.col(j) = products.col(order_[j]);
    }

    void apply(ConstVectorRef x, VectorRef out, Context& context) const override {
        Vector restored(cols());
        put(x, order_, restored);
        source_.apply(restored, out, context);
    }

    void copy_columns(const Indices& indices, MatrixRef out, Context& context) const override {
        source_.copy_columns(in_source(order_, indices), out, context);
    }

    std::unique_ptr<Columns> working_set() const override {
        return std::make_unique<ReorderedColumns>(*this, source_, order_);
    }

   private:
    void measure(ConstVectorRef y, VectorRef correlation, VectorRef squared_norms,
                 Context& context) const override {
        correlation = take(owned_->scan(y, context), order_);
        squared_norms = take(source_.squared_norms(), order_);
    }

    std::unique_ptr<Design> owned_;
    Indices order_;
};

}  // namespace

std::unique_ptr<Design> reordered_design(std::unique_ptr<Design> source, Indices order) {
    return std::make_unique<ReorderedDesign>(std::move(source), std::move(order));
}

}  // namespace mcps2
