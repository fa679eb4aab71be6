// Bindings of sdr.
#include <memory>
#include <optional>

#include "bindings/layout.hpp"
#include "bindings/module.hpp"
#include "relaxation/conic_form.hpp"
#include "relaxation/sdr.hpp"

namespace mcps2::bindings {
namespace {

// One call of sdr. Its clock runs from construction, also while MOSEK works.
class PreparedRelaxation {
   public:
    PreparedRelaxation(py::object A, const py::array& measured, const py::tuple& description,
                       double time_limit, int n_threads)
        : source_(std::move(A)),
          design_(to_design(source_)),
          context_(interruptible(n_threads, time_limit)) {
        Penalty penalty = Layout(*design_).penalty(description);
        const auto y = numbers(measured, "y", {design_->rows()});
        without_gil([&] { sdr_.emplace(*design_, std::move(penalty), y, context_); });
    }

    double unit() const { return sdr_->relaxation().unit; }
    double elapsed() const { return context_.elapsed(); }
    int threads() { return context_.threads(); }

    py::tuple conic_form() const {
        const relaxation::ConicForm form(sdr_->relaxation());
        return py::make_tuple(form.order, to_array(form.cost), to_array(form.rhs),
                              to_array(form.rows), to_array(form.columns), to_array(form.values));
    }

    py::tuple solve(double tol, std::int64_t max_iter) const {
        return present(without_gil([&] { return sdr_->solve(tol, max_iter); }));
    }

    py::tuple finish(const Array& q, const Array& multipliers, int status,
                     std::int64_t n_iter) const {
        require(0 <= status && status <= static_cast<int>(Status::stalled), "status", "is unknown");
        const auto primal = view(q), dual = view(multipliers);
        return present(without_gil(
            [&] { return sdr_->finish(primal, dual, static_cast<Status>(status), n_iter); }));
    }

   private:
    py::tuple present(const relaxation::SdrSolution& solution) const {
        return py::make_tuple(to_fields(solution, elapsed()), solution.lower_bound, solution.gap,
                              to_array(solution.relaxed_x), solution.error);
    }

    py::object source_;
    std::unique_ptr<Design> design_;
    Context context_;
    std::optional<relaxation::Sdr> sdr_;
};

}  // namespace

void bind_relaxation(py::module_& module) {
    py::class_<PreparedRelaxation>(module, "PreparedRelaxation", py::module_local())
        .def(py::init<py::object, const py::array&, const py::tuple&, double, int>())
        .def("unit", &PreparedRelaxation::unit)
        .def("elapsed", &PreparedRelaxation::elapsed)
        .def("threads", &PreparedRelaxation::threads)
        .def("conic_form", &PreparedRelaxation::conic_form)
        .def("solve", &PreparedRelaxation::solve)
        .def("finish", &PreparedRelaxation::finish);
}

}  // namespace mcps2::bindings
