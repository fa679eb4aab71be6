#include "bindings/operator.hpp"

#include "core/limits.hpp"

namespace mcps2::bindings {
namespace {

class OperatorDesign final : public Design {
   public:
    OperatorDesign(py::handle source, Index rows, Index cols)
        : Design(rows, cols),
          source_(source),
          pays_per_column_(source.attr("pays_per_column").cast<bool>()) {}

    void correlate(ConstVectorRef r, VectorRef out, Context&) const override {
        with_gil([&] { out = view(ask("correlate", to_array(r)).cast<Array>()); });
    }

    void apply(ConstVectorRef x, VectorRef out, Context&) const override {
        with_gil([&] { out = view(ask("apply", to_array(x)).cast<Array>()); });
    }

    void copy_columns(const Indices& indices, MatrixRef out, Context&) const override {
        constexpr Index entries_per_batch = 1 << 24;
        const Index batch = 1 + entries_per_batch / rows();
        for (Index first = 0; first < out.cols(); first += batch) {
            const Index count = std::min(batch, out.cols() - first);
            const Indices part(indices.begin() + first, indices.begin() + first + count);
            with_gil([&] {
                const auto fetched = ask("columns", to_array(part)).cast<Array>();
                if (fetched.size() != rows() * count)
                    throw std::invalid_argument(
                        "the columns of A do not have the size its shape claims");
                out.middleCols(first, count) =
                    Eigen::Map<const Matrix>(fetched.data(), rows(), count);
            });
        }
        for (Index j = 0; j < out.cols(); ++j)
            require_usable(out.col(j), "column " + std::to_string(indices[j]) + " of A");
    }

    bool is_implicit() const override { return pays_per_column_; }

    Index columns_per_pass() const override {
        return pays_per_column_ ? 1 : Design::columns_per_pass();
    }

    double fetch_cost() const override {
        return columns_per_pass() == 1 ? pass_cost() : Design::fetch_cost();
    }

   private:
    py::object ask(const char* method, const py::array& argument) const {
        return call_python(py::getattr(source_, method), argument);
    }

    void measure(ConstVectorRef y, VectorRef correlation, VectorRef squared_norms,
                 Context&) const override {
        with_gil([&] {
            const py::tuple both = ask("measure", to_array(y));
            correlation = view(both[0].cast<Array>());
            squared_norms = view(both[1].cast<Array>());
        });
    }

    // Fetching every zero column would cost a product each.
    void inspect(Index column, Context& context) const override {
        if (squared_norms()[column] != 0) Design::inspect(column, context);
    }

    py::handle source_;
    bool pays_per_column_;
};

}  // namespace

std::unique_ptr<Design> operator_design(py::handle source) {
    const py::tuple shape = source.attr("shape");
    return std::make_unique<OperatorDesign>(source, shape[0].cast<Index>(), shape[1].cast<Index>());
}

}  // namespace mcps2::bindings
