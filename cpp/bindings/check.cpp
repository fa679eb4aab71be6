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

py::object to_findings(const check::Findings& findings, bool contradicts_box,
                       bool contradicts_noise, bool loses_offset) {
    const auto& [autocorrelation, kurtosis] = findings.whiteness;
    const bool is_worse_than_zero = findings.shrinkage < 1;
    if (!(autocorrelation || kurtosis || is_worse_than_zero || findings.excess_noise ||
          findings.tied_share || contradicts_box || contradicts_noise || loses_offset))
        return py::none();
    return py::make_tuple(autocorrelation, kurtosis, is_worse_than_zero, findings.excess_noise,
                          findings.tied_share, contradicts_box, contradicts_noise, loses_offset);
}

void bind_check(py::module_& module) { module.def("test_whiteness", &test_whiteness); }

}  // namespace mcps2::bindings
