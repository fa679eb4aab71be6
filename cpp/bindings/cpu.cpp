// A tiny module, built for the baseline, that says which build of the core this processor runs.
#include <Python.h>

#if defined(__x86_64__) && defined(__GNUC__)
#include <cpuid.h>
#endif

namespace {

// Everything that -march=x86-64-v3 may use, as the x86-64 psABI lists it. A virtual machine can
// hide any one feature. The test for AVX2 also asks whether the system saves the wide registers.
bool runs_x86_64_v3() {
#if defined(__x86_64__) && defined(__GNUC__)
    const auto has_all = [](unsigned leaf, unsigned features) {
        unsigned eax = 0, ebx = 0, ecx = 0, edx = 0;
        return __get_cpuid(leaf, &eax, &ebx, &ecx, &edx) && (ecx & features) == features;
    };
    constexpr unsigned v2 =
        bit_SSE3 | bit_SSSE3 | bit_SSE4_1 | bit_SSE4_2 | bit_POPCNT | bit_CMPXCHG16B;
    return has_all(1, v2 | bit_AVX | bit_F16C | bit_FMA | bit_MOVBE | bit_OSXSAVE) &&
           has_all(0x80000001, bit_LAHF_LM | bit_LZCNT) && __builtin_cpu_supports("avx2") &&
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
