// The parts of the extension module. python/mcps2/_core.pyi describes what they define.
#pragma once

#include <pybind11/pybind11.h>

namespace mcps2::bindings {

void bind_check(pybind11::module_& module);
void bind_global(pybind11::module_& module);
void bind_local(pybind11::module_& module);
void bind_reconstruct(pybind11::module_& module);
void bind_recover(pybind11::module_& module);
void bind_reduction(pybind11::module_& module);
void bind_relaxation(pybind11::module_& module);
void bind_solver(pybind11::module_& module);
void bind_subsets(pybind11::module_& module);

}  // namespace mcps2::bindings
