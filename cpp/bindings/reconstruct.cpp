// Binding of reconstruct.
#include "reconstruct/reconstruct.hpp"

#include "bindings/convert.hpp"
#include "bindings/module.hpp"

namespace mcps2::bindings {
namespace {

py::tuple reconstruct(py::handle A, const Array& y, py::handle d, py::handle positive,
                      py::handle noise_std, std::uint64_t seed, double time_limit, int n_threads,
                      py::handle report) {
    Context context = interruptible(n_threads, time_limit);
    const auto design = to_design(A);
    const Index n = design->cols();
    recovery::Question question{per_column(d, n), Vector::Ones(n), per_column(positive, n), {}, {}};
    question.seed = seed;
    if (!noise_std.is_none()) question.noise_std = noise_std.cast<double>();
    reconstruction::StageReport stages;
    if (!report.is_none())
        stages = [report](const char* stage, std::int64_t done, std::int64_t most) {
            call_back(report, stage, done, most);
        };
    const reconstruction::Estimate found = without_gil([&] {
        design->scan(view(y), context);
        return reconstruction::reconstruct(*design, view(y), question, stages, context);
    });
    const model::Beliefs& beliefs = found.beliefs;
    return py::make_tuple(to_array(beliefs.mean), to_array(beliefs.variance.cwiseSqrt()),
                          to_array(beliefs.inclusion), found.noise_std,
                          static_cast<int>(found.status), found.n_iter, context.elapsed(),
                          found.contradicts_box, found.doubts_noise);
}

}  // namespace

void bind_reconstruct(py::module_& module) { module.def("reconstruct", &reconstruct); }

}  // namespace mcps2::bindings
