// The extension module. The same bindings are linked into a file for each instruction set, and
// Python calls the entry point that has the file's name.
#include "bindings/module.hpp"

#include <pybind11/numpy.h>

#include "core/cgroup.hpp"
#include "core/limits.hpp"

namespace {

void bind_core(pybind11::module_& module) {
    using namespace mcps2::bindings;
    // pybind11 gives up the GIL while it first loads NumPy's API, which no solve may do (gil.hpp).
    pybind11::dtype::of<double>();
    module.def("require_memory", &mcps2::require_memory);
    module.def("read_cgroup_limits", [](const std::string& root) {
        const mcps2::CgroupLimits limits = mcps2::read_cgroup_limits(root);
        return pybind11::make_tuple(limits.bytes, limits.cores);
    });
    bind_check(module);
    bind_global(module);
    bind_local(module);
    bind_reconstruct(module);
    bind_recover(module);
    bind_reduction(module);
    bind_relaxation(module);
    bind_solver(module);
    bind_subsets(module);
}

}  // namespace

PYBIND11_MODULE(_core_baseline, module) { bind_core(module); }
PYBIND11_MODULE(_core_v3, module) { bind_core(module); }
