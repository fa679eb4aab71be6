// The build compiles this once per instruction set, each time under another MCPS2_MODULE.
#include "bindings/module.hpp"

PYBIND11_MODULE(MCPS2_MODULE, module) {
    using namespace mcps2::bindings;
    bind_global(module);
    bind_local(module);
    bind_recover(module);
    bind_relaxation(module);
}
