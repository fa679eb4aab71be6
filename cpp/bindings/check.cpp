// Binding of the tests of a residual, for fits whose rows only Python has.
#include "bindings/check.hpp"

#include "bindings/module.hpp"

namespace mcps2::bindings {
namespace {

// y and the residual have a row for each signal.
py::object test_whiteness(const py::array& y, const py::array& residual, double free_share,
                          py::handle row_weights) {
    require(y.ndim() == 2 && y.size() > 0, "y", "must be a matrix with entries");
    const Index signals = y.shape(0), m = y.shape(1);
    const Vector weights = to_vector(row_weights, "the weights of the rows", m);
    return to_findings({check::test_whiteness({numbers(y, "y", {signals, m}),
                                               numbers(residual, "the residual", {signals, m}),
                                               signals, 1, free_share, weights})});
}

}  // namespace

py::object to_findings(const check::Findings& found, bool contradicts_box, bool contradicts_noise) {
    const auto& [autocorrelation, kurtosis, mean_share] = found.whiteness;
    const auto fields = std::tuple(autocorrelation, kurtosis, mean_share, found.shrinkage < 1,
                                   found.excess_noise, found.tied_share, found.loses_offset,
                                   found.fits_anything, contradicts_box, contradicts_noise);
    return fields == decltype(fields){} ? py::none() : py::cast(fields);
}

void bind_check(py::module_& module) { module.def("test_whiteness", &test_whiteness); }

}  // namespace mcps2::bindings
