#include "core/limits.hpp"

#include <algorithm>
#include <cstdio>
#include <stdexcept>

#ifdef _WIN32
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <windows.h>
#elif __has_include(<unistd.h>)
#include <unistd.h>
#endif

#include "core/cgroup.hpp"

namespace mcps2 {
namespace {

constexpr double gibibyte = 1024.0 * 1024.0 * 1024.0;
// A smaller request is granted without reading the control group's files.
constexpr double bytes_always_granted = gibibyte / 16;

// Physical memory, or the control group's share of it.
double machine_bytes() {
    double bytes = 16 * gibibyte;  // assumed where the system cannot be asked
#ifdef _WIN32
    MEMORYSTATUSEX status{};
    status.dwLength = sizeof status;
    if (GlobalMemoryStatusEx(&status)) bytes = static_cast<double>(status.ullTotalPhys);
#elif defined(_SC_PHYS_PAGES)
    if (const long pages = sysconf(_SC_PHYS_PAGES); pages > 0)
        bytes = static_cast<double>(pages) * sysconf(_SC_PAGE_SIZE);
#endif
    return std::min(bytes, cgroup_limits().bytes);
}

}  // namespace

void require_usable(ConstVectorRef values, const std::string& name) {
    const double squared_norm = values.squaredNorm();
    if (in_range(squared_norm)) return;
    if (!values.allFinite()) throw std::invalid_argument(name + " contains NaN or infinity");
    if ((values.array() == 0).all()) return;
    throw std::invalid_argument(name + " is too " + (squared_norm > 1 ? "large" : "small") +
                                ": its norm must lie between 1e-75 and 1e75, so rescale it");
}

void require_memory(double n_doubles, const char* purpose) {
    const double bytes = n_doubles * sizeof(double);
    if (bytes < bytes_always_granted) return;
    static const double limit = machine_bytes() / 2;
    if (bytes <= limit) return;
    char message[400];
    std::snprintf(message, sizeof message,
                  "%s would need %.1f GiB, but the limit is %.1f GiB, half of this process's "
                  "memory allowance",
                  purpose, bytes / gibibyte, limit / gibibyte);
    throw std::length_error(message);
}

}  // namespace mcps2
