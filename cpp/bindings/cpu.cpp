// A tiny module, built for the baseline, that says which build of the core this processor runs.
#include <Python.h>

namespace {

bool runs_x86_64_v3() {
#if defined(__x86_64__) && defined(__GNUC__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
           __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
#else
    return false;
#endif
}

PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "_cpu", nullptr, -1, nullptr, nullptr, nullptr, nullptr, nullptr};

}  // namespace

PyMODINIT_FUNC PyInit__cpu() {
    PyObject* module = PyModule_Create(&definition);
    if (module && PyModule_AddObjectRef(module, "v3", runs_x86_64_v3() ? Py_True : Py_False) < 0)
        Py_CLEAR(module);
    return module;
}
