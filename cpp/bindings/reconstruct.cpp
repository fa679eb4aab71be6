// Binding of reconstruct.
#include "bindings/check.hpp"
#include "bindings/layout.hpp"
#include "bindings/module.hpp"
#include "reconstruct/checked.hpp"

namespace mcps2::bindings {
namespace {

py::tuple reconstruct(py::handle A, const py::array& y, py::handle blocks, py::handle d,
                      py::handle positive, py::handle noise_std, std::uint64_t seed,
                      double time_limit, int n_threads, py::handle report) {
    Context context = interruptible(n_threads, time_limit);
    const Arrays arrays(A, y, blocks);
    const Layout& layout = arrays.layout;
    recovery::Options options{layout.per_block(d), {}, layout.per_block(positive), {}, {}};
    options.weights.setOnes(options.d.size());
    options.blocks = layout.blocks();
    options.seed = seed;
    if (!noise_std.is_none()) options.noise_std = noise_std.cast<double>() / layout.noise_unit();
    if (!report.is_none())
        context.listener = [report](const Progress& progress) {
            call_back(report, progress.stage, progress.done, progress.planned);
        };

    const auto [found, findings] = without_gil([&] {
        arrays.design->scan(arrays.y, context);
        return reconstruction::checked_reconstruction({*arrays.design, arrays.y, options}, context);
    });
    const model::Marginals& marginals = found.marginals;
    return py::make_tuple(layout.to_x(marginals.mean), layout.to_std(marginals.variance),
                          layout.per_column(marginals.inclusion),
                          found.noise_std * layout.noise_unit(), static_cast<int>(found.status),
                          found.n_iter, context.elapsed(),
                          to_findings(findings, found.contradicts_box, found.contradicts_noise));
}

}  // namespace

void bind_reconstruct(py::module_& module) { module.def("reconstruct", &reconstruct); }

}  // namespace mcps2::bindings
