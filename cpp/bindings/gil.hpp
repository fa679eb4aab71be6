// Giving up and retaking the GIL, safely also while the interpreter exits.
//
// Before 3.14, CPython ends a daemon thread that wants the GIL at exit by unwinding its stack. That
// aborts the process at the first noexcept frame, and touches Python objects without the GIL on the
// way. Here such a thread sleeps until the process ends, so use these and never pybind11's guards.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>
#include <utility>

namespace mcps2::bindings {

namespace py = pybind11;

namespace gil {

[[noreturn]] inline void sleep_until_exit() {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

// For a call of CPython's C API, which throws nothing: only the end of the thread unwinds it.
template <class Call>
auto or_sleep(const Call& call) {
    try {
        return call();
    } catch (...) {
        sleep_until_exit();
    }
}

// This thread's state while it has given up the GIL, and null otherwise.
inline thread_local PyThreadState* saved_state = nullptr;

inline void release() { saved_state = PyEval_SaveThread(); }

inline void retake() {
    or_sleep([] { PyEval_RestoreThread(std::exchange(saved_state, nullptr)); });
}

template <class Action>
struct AtScopeEnd {
    Action action;
    ~AtScopeEnd() { action(); }
};
template <class Action>
AtScopeEnd(Action) -> AtScopeEnd<Action>;

}  // namespace gil

template <class Action>
auto without_gil(const Action& action) {
    // Not null if Python code that an outer call reached by another way has called back in.
    PyThreadState* const outer = gil::saved_state;
    gil::release();
    const gil::AtScopeEnd end{[outer] {
        gil::retake();
        gil::saved_state = outer;
    }};
    return action();
}

// On any thread, whether or not it holds the GIL. The action returns no Python object, and runs
// Python code only through call_python.
template <class Action>
auto with_gil(const Action& action) {
    if (gil::saved_state) {
        gil::retake();
        const gil::AtScopeEnd end{gil::release};
        return action();
    }
    // An interpreter that is shutting down cannot give a state to a thread that has none.
    if (!Py_IsInitialized() && !PyGILState_GetThisThreadState()) gil::sleep_until_exit();
    const PyGILState_STATE state = gil::or_sleep(PyGILState_Ensure);
    const gil::AtScopeEnd end{[state] { PyGILState_Release(state); }};
    return action();
}

// function(arguments...), with the GIL held. Python code gives the GIL up from time to time.
template <class... Arguments>
py::object call_python(py::handle function, const Arguments&... arguments) {
    const py::tuple packed = py::make_tuple(arguments...);
    PyObject* result =
        gil::or_sleep([&] { return PyObject_CallObject(function.ptr(), packed.ptr()); });
    if (!result) throw py::error_already_set();
    return py::reinterpret_steal<py::object>(result);
}

}  // namespace mcps2::bindings
