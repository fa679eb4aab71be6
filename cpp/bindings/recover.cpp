// Binding of recover.
#include "recover/recover.hpp"

#include "bindings/convert.hpp"
#include "bindings/module.hpp"

namespace mcps2::bindings {
namespace {

py::tuple recover(py::handle A, const Array& y, py::handle d, py::handle weights,
                  py::handle positive, py::handle k, std::uint64_t seed, std::int64_t max_runs,
                  double time_limit, int n_threads) {
    Context context = interruptible(n_threads, time_limit);
    const auto design = to_design(A);
    recovery::Settings settings{per_column(d, design->cols()),
                                per_column(weights, design->cols()),
                                per_column(positive, design->cols()),
                                std::nullopt,
                                seed,
                                max_runs};
    if (!k.is_none()) settings.k = k.cast<Index>();
    const recovery::Recovery found = without_gil([&] {
        const Vector Aty = design->scan(view(y), context);
        return recovery::recover(*design, view(y), Aty, settings, context);
    });
    return py::make_tuple(to_fields(found, context.elapsed()), found.noise_std, found.confidence,
                          found.contradicts_box);
}

}  // namespace

void bind_recover(py::module_& module) { module.def("recover", &recover); }

}  // namespace mcps2::bindings
