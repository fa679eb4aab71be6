#include "core/cgroup.hpp"

#include <algorithm>
#include <fstream>
#include <limits>
#include <sstream>
#include <vector>

namespace mcps2 {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

bool lists_controller(const std::string& list, const std::string& controller) {
    return ("," + list + ",").find("," + controller + ",") != std::string::npos;
}

// From the lines "id:controllers:group". Version 2 has one hierarchy, whose controller is "".
std::string own_cgroup(const std::string& root, const std::string& controller) {
    std::ifstream file(root + "/proc/self/cgroup");
    std::string id, controllers, group;
    while (std::getline(file, id, ':') && std::getline(file, controllers, ':') &&
           std::getline(file, group))
        if (lists_controller(controllers, controller)) return group;
    return "/";
}

// In a path of mountinfo, the kernel writes a space, a tab, a newline and a backslash as a
// backslash and three octal digits. In /proc/self/cgroup it does not.
std::string unescaped(const std::string& field) {
    std::string path;
    for (std::size_t i = 0; i < field.size(); ++i) {
        const std::string code = field.substr(i + 1, 3);
        const bool is_escape = field[i] == '\\' && code.size() == 3 &&
                               code.find_first_not_of("01234567") == std::string::npos;
        path += is_escape ? static_cast<char>(std::stoi(code, nullptr, 8)) : field[i];
        if (is_escape) i += code.size();
    }
    return path;
}

// The folders of the process's group and of those ancestors that are mounted.
std::vector<std::string> cgroup_folders(const std::string& root, const std::string& controller) {
    std::vector<std::string> folders;
    const std::string group = own_cgroup(root, controller);
    // A container may mount only the part of the hierarchy from the group `top` down.
    const auto add_mount = [&](const std::string& mount_point, const std::string& top) {
        folders.push_back(root + mount_point);
        if (group.rfind(top + "/", 0) != 0) return;
        for (std::string below = group.substr(top.size()); below.size() > 1;
             below.erase(below.rfind('/')))
            folders.push_back(root + mount_point + below);
    };
    add_mount("/sys/fs/cgroup/" + controller, "");  // the usual place, for a sandbox without /proc

    std::ifstream mounts(root + "/proc/self/mountinfo");
    for (std::string line; std::getline(mounts, line);) {
        // "id parent device top mount-point ... - type source options"
        std::istringstream fields(line);
        std::string skipped, top, mount_point, type, options;
        fields >> skipped >> skipped >> skipped >> top >> mount_point;
        while (fields >> skipped && skipped != "-") continue;
        fields >> type >> skipped >> options;
        if (controller.empty() ? type == "cgroup2"
                               : type == "cgroup" && lists_controller(options, controller))
            add_mount(unescaped(mount_point), top == "/" ? "" : unescaped(top));
    }
    return folders;
}

// The next number, or else `otherwise`. No limit is written as "max" or as −1.
double next_positive(std::istream&& stream, double otherwise) {
    double value = 0;
    return stream >> value && value > 0 ? value : otherwise;
}

}  // namespace

CgroupLimits read_cgroup_limits(const std::string& root) {
    CgroupLimits limits{unlimited, unlimited};
    const auto limit_bytes = [&](const std::string& file) {
        limits.bytes = std::min(limits.bytes, next_positive(std::ifstream(file), unlimited));
    };
    const auto limit_cores = [&](double quota, double period) {
        if (quota > 0 && period > 0) limits.cores = std::min(limits.cores, quota / period);
    };
    for (const std::string& folder : cgroup_folders(root, "")) {
        limit_bytes(folder + "/memory.max");
        double quota = 0, period = 0;
        std::ifstream(folder + "/cpu.max") >> quota >> period;
        limit_cores(quota, period);
    }
    for (const std::string& folder : cgroup_folders(root, "memory"))
        limit_bytes(folder + "/memory.limit_in_bytes");
    for (const std::string& folder : cgroup_folders(root, "cpu"))
        limit_cores(next_positive(std::ifstream(folder + "/cpu.cfs_quota_us"), 0),
                    next_positive(std::ifstream(folder + "/cpu.cfs_period_us"), 0));
    return limits;
}

const CgroupLimits& cgroup_limits() {
    static const CgroupLimits limits = read_cgroup_limits("");
    return limits;
}

}  // namespace mcps2
