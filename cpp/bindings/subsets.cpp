// Binding of subsets.
#include "subsets/subsets.hpp"

#include "bindings/layout.hpp"
#include "bindings/module.hpp"

namespace mcps2::bindings {
namespace {

// The coefficients come flat, one size after another. `observations` is given for reduced rows.
py::tuple subsets(py::handle A, const py::array& y, py::handle d, py::handle weights,
                  py::handle positive, Index k, py::handle observations, int n_threads) {
    Context context = interruptible(n_threads, infinity);
    const Arrays arrays(A, y, py::none());
    const Layout& layout = arrays.layout;
    require(0 <= k && k <= arrays.design->cols(), "k", "must lie between 0 and the columns of A");
    recovery::Options options{layout.per_block(d), layout.per_block(weights),
                              layout.per_block(positive), k, std::nullopt};
    if (!observations.is_none()) options.reduced = {observations.cast<Index>()};
    const recovery::Subsets found = without_gil([&] {
        arrays.design->scan(arrays.y, context);
        return recovery::subsets({*arrays.design, arrays.y, std::move(options)}, context);
    });
    const Eigen::Map<const Vector> flat(found.coefs.data(), found.coefs.size());
    return py::make_tuple(to_array(flat), to_array(found.rss), found.loses_offset);
}

}  // namespace

void bind_subsets(py::module_& module) { module.def("subsets", &subsets); }

}  // namespace mcps2::bindings
