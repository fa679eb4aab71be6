// The limits that Linux control groups put on this process, as in a container or a Slurm job.
#pragma once

#include <string>

namespace mcps2 {

// Each is infinite where there is no limit, or no such system.
struct CgroupLimits {
    double bytes;
    double cores;  // the quota of CPU time, which may be a fraction
};

// The tightest limits of the process's groups and their ancestors, in versions 1 and 2.
// `root` is put before every path, so that another folder can stand for the file system.
CgroupLimits read_cgroup_limits(const std::string& root);

// This process's own, read once.
const CgroupLimits& cgroup_limits();

}  // namespace mcps2
