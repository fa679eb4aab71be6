// Binding of recover.
#include "recover/recover.hpp"

#include "bindings/check.hpp"
#include "bindings/layout.hpp"
#include "bindings/module.hpp"
#include "transform/row_weighting.hpp"

namespace mcps2::bindings {
namespace {

// From the number of observations, and a tuple of both the other reductions or of neither.
recovery::RowReduction to_reduced(const py::tuple& parts, const Design& design) {
    const auto others = parts[1].cast<py::tuple>();
    const auto matrix = [&](int index) -> Matrix {
        if (others.empty()) return {};
        return to_matrix(others[index], "a reweighted summary", design.rows(), design.cols() + 1);
    };
    return {parts[0].cast<Index>(), matrix(0), matrix(1)};
}

// The credible sets in the caller's columns, the root-mean-square error of x, the posterior mean,
// and the error of a sample whose chains disagree.
py::tuple posterior_fields(const recovery::Recovery& found, const Layout& layout) {
    const recovery::Selection& selection = found.selection;
    Vector labels = Vector::Constant(selection.inclusion.size(), -1);
    for (Index i = 0; i < length(selection.credible_sets); ++i)
        for (const Index b : selection.credible_sets[i]) labels[b] = i;
    const py::array by_column = layout.per_column(labels);
    const auto* label = static_cast<const double*>(by_column.data());
    std::vector<Indices> sets(selection.credible_sets.size());
    for (Index j = 0, n = by_column.size(); j < n; ++j)
        if (label[j] >= 0) sets[static_cast<Index>(label[j])].push_back(j);
    std::sort(sets.begin(), sets.end());
    py::tuple arrays(sets.size());
    for (Index i = 0; i < length(sets); ++i) arrays[i] = to_array(sets[i]);

    model::Marginals posterior = selection.entries.marginals(layout.blocks());
    for (Index j = 0; j < found.x.size(); ++j)
        posterior.variance[j] +=
            (posterior.mean[j] - found.x[j]) * (posterior.mean[j] - found.x[j]);
    return py::make_tuple(arrays, layout.to_std(posterior.variance), layout.to_x(posterior.mean),
                          selection.sampling_error);
}

py::tuple recover(py::handle A, const py::array& y, py::handle blocks, py::handle d,
                  py::handle weights, py::handle positive, py::handle k, py::handle noise_std,
                  int noise, double effort, std::uint64_t seed, std::int64_t max_runs,
                  double time_limit, int n_threads, py::handle row_weights, py::handle reduced,
                  py::handle report) {
    Context context = interruptible(n_threads, time_limit);
    const Arrays arrays(A, y, blocks);
    const Layout& layout = arrays.layout;
    recovery::Options options{layout.per_block(d),
                              layout.per_block(weights),
                              layout.per_block(positive),
                              {},
                              {},
                              effort,
                              seed};
    options.blocks = layout.blocks();
    if (!k.is_none()) options.k = k.cast<Index>();
    require(options.k.value_or(0) >= 0, "k", "must not be negative");
    require(0 <= noise && noise <= static_cast<int>(model::NoiseKind::outliers), "noise",
            "is no kind of noise");
    if (!noise_std.is_none()) options.noise_std = noise_std.cast<double>() / layout.noise_unit();
    std::optional<Index> observations;
    if (!reduced.is_none()) {
        options.reduced = to_reduced(reduced.cast<py::tuple>(), *arrays.design);
        observations = options.reduced->observations;
    }
    options.row_weights = layout.per_row(row_weights, observations);
    context.runs = RunBudget(max_runs);
    if (!report.is_none())
        context.listener = [report](const Progress& progress) {
            call_back(report, progress.stage, progress.done, progress.planned, progress.size);
        };
    const recovery::Recovery found = without_gil([&] {
        Vector Aty = arrays.design->scan(arrays.y, context);
        return recovery::recover({*arrays.design, arrays.y, options, {}, std::move(Aty)},
                                 static_cast<model::NoiseKind>(noise), context);
    });
    const recovery::Selection& selection = found.selection;
    return py::make_tuple(
        layout.fields(found, context.elapsed()), found.noise_std * layout.noise_unit(),
        selection.confidence, layout.per_column(selection.inclusion),
        to_array(selection.noise.outliers), posterior_fields(found, layout),
        to_findings(found.findings, selection.contradicts_box, selection.contradicts_noise));
}

}  // namespace

void bind_recover(py::module_& module) {
    module.def("recover", &recover);
    module.def("weight_kind_matters",
               [](const Array& weights) { return recovery::weight_kind_matters(view(weights)); });
}

}  // namespace mcps2::bindings
