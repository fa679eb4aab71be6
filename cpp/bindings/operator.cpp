#include "bindings/operator.hpp"

#include "core/limits.hpp"
#include "design/complex.hpp"

namespace mcps2::bindings {
namespace {

// Python sees the vectors of a complex operator as complex numbers, and its columns as single ones.
class OperatorDesign final : public Design {
   public:
    OperatorDesign(py::handle source, Index rows, Index cols, Index parts)
        : Design(rows * parts, cols * parts, parts),
          source_(source),
          pays_per_column_(source.attr("pays_per_column").cast<bool>()),
          estimates_norms_(source.attr("estimates_norms").cast<bool>()) {}

    void correlate(ConstVectorRef r, VectorRef out, Context&) const override {
        with_gil([&] { out = result(ask("correlate", argument(r)), "Aᴴr", cols()); });
    }

    void apply(ConstVectorRef x, VectorRef out, Context&) const override {
        with_gil([&] { out = result(ask("apply", argument(x)), "Ax", rows()); });
    }

    void copy_columns(const Indices& indices, MatrixRef out, Context&) const override {
        constexpr Index entries_per_batch = 1 << 24;
        const Index batch = 1 + entries_per_batch / rows();
        for (Index first = 0; first < out.cols(); first += batch) {
            const Index count = std::min(batch, out.cols() - first);
            Indices wanted, places;
            for (Index j = first; j < first + count; ++j) {
                if (wanted.empty() || wanted.back() != indices[j] / parts())
                    wanted.push_back(indices[j] / parts());
                places.push_back(length(wanted) - 1);
            }
            with_gil([&] {
                const py::object fetched = ask("columns", to_array(wanted));
                const auto values = numbers(fetched, "a batch of columns",
                                            {length(wanted), rows() / parts()}, parts() == 2);
                for (Index j = 0; j < count; ++j)
                    out.col(first + j) = values.segment(places[j] * rows(), rows());
            });
        }
        for (Index j = 0; j < out.cols(); ++j) {
            require_usable(out.col(j), name_of(indices[j]));
            if (indices[j] % parts() == 1) multiply_by_i(out.col(j));
        }
    }

    bool is_implicit() const override { return pays_per_column_; }
    bool has_exact_norms() const override { return !pays_per_column_ && !estimates_norms_; }

    Index columns_per_pass() const override {
        return pays_per_column_ ? 1 : Design::columns_per_pass();
    }

    double fetch_cost() const override {
        return columns_per_pass() == 1 ? pass_cost() / parts() : Design::fetch_cost();
    }

   private:
    py::object ask(const char* method, const py::array& values) const {
        return call_python(py::getattr(source_, method), values);
    }

    py::array argument(ConstVectorRef v) const {
        if (parts() == 1) return to_array(v);
        py::array array(py::dtype::of<std::complex<double>>(), std::vector<Index>{v.size() / 2});
        std::copy_n(v.data(), v.size(), static_cast<double*>(array.mutable_data()));
        return array;
    }

    // A view of a vector that has the operator's own type, and that many real numbers.
    Eigen::Map<const Vector> result(py::handle array, const char* name, Index size) const {
        return numbers(array, name, {size / parts()}, parts() == 2);
    }

    void measure(ConstVectorRef y, VectorRef correlation, VectorRef squared_norms,
                 Context&) const override {
        with_gil([&] {
            const py::tuple both = ask("measure", argument(y));
            correlation = result(both[0], "Aᴴy", cols());
            const auto norms = numbers(both[1], "the vector of norms", {cols() / parts()});
            squared_norms = for_each_signal(norms, parts());
        });
    }

    // Fetching every zero column would cost a product each.
    void inspect(Index column, Context& context) const override {
        if (squared_norms()[column] != 0) Design::inspect(column, context);
    }

    py::handle source_;
    bool pays_per_column_, estimates_norms_;
};

}  // namespace

std::unique_ptr<Design> operator_design(py::handle source) {
    const py::tuple shape = source.attr("shape");
    const auto rows = shape[0].cast<Index>(), cols = shape[1].cast<Index>();
    require(rows > 0 && cols > 0, "A", "is empty");
    require_memory(static_cast<double>(rows) + static_cast<double>(cols), "a product with A");
    return std::make_unique<OperatorDesign>(source, rows, cols,
                                            source.attr("is_complex").cast<bool>() ? 2 : 1);
}

}  // namespace mcps2::bindings
