// What the checks of an answer have found, for Python.
#pragma once

#include "bindings/convert.hpp"
#include "check/final_check.hpp"

namespace mcps2::bindings {

// The fields of mcps2._diagnostics.Findings, or None if nothing was found.
py::object to_findings(const check::Findings& findings, bool contradicts_box = false,
                       bool contradicts_noise = false);

}  // namespace mcps2::bindings
