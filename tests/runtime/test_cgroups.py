"""The limits of containers and Slurm jobs, read from imitations of their files."""

from math import inf

import pytest

from mcps2 import _core

V2 = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "31 25 0:27 {top} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
    "32 25 0:28 {top} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "33 25 0:29 {top} /sys/fs/cgroup/memory rw master:9 - cgroup cgroup rw,memory\n"
)
# /proc/self/cgroup, /proc/self/mountinfo, the files under /sys/fs/cgroup, and (bytes, cores).
LAYOUTS = {
    "no such system": ("", "", {}, (inf, inf)),
    "no /proc": ("", "", {"memory.max": "4096"}, (4096, inf)),
    "no limits": ("0::/\n", V2, {"memory.max": "max", "cpu.max": "max 100000"}, (inf, inf)),
    "container": ("0::/\n", V2, {"memory.max": "4096", "cpu.max": "150000 100000"}, (4096, 1.5)),
    "Slurm": (
        "0::/slurm/job_7/step_0\n",
        V2,
        {
            "slurm/memory.max": "9000",
            "slurm/job_7/memory.max": "2000",
            "slurm/job_7/step_0/memory.max": "max",
            "slurm/job_7/step_0/cpu.max": "50000 100000",
            "slurm/job_8/memory.max": "1000",
        },
        (2000, 0.5),
    ),
    "Slurm, version 1": (
        "5:cpuset:/other\n4:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/slurm\n0::/\n",
        V1.format(top="/"),
        {
            "memory/memory.limit_in_bytes": "9223372036854771712",
            "memory/slurm/job_7/memory.limit_in_bytes": "3000",
            "cpu,cpuacct/slurm/cpu.cfs_quota_us": "-1",
            "cpu,cpuacct/slurm/cpu.cfs_period_us": "100000",
        },
        (3000, inf),
    ),
    "container that mounts its own group, version 1": (
        "4:memory:/docker/abc/inner\n3:cpu,cpuacct:/docker/abc\n",
        V1.format(top="/docker/abc"),
        {
            "memory/memory.limit_in_bytes": "5000",
            "memory/inner/memory.limit_in_bytes": "4000",
            "cpu,cpuacct/cpu.cfs_quota_us": "200000",
            "cpu,cpuacct/cpu.cfs_period_us": "100000",
        },
        (4000, 2),
    ),
    "a backslash and a space in the mounted group": (
        "0::/my\\x2dbox 1.scope/job\n",
        V2.replace(" / ", " /my\\134x2dbox\\0401.scope "),
        {"job/memory.max": "1000"},
        (1000, inf),
    ),
    "a space, a tab and a name like an escape in the mount point": (
        "0::/job\n",
        V2.replace("/sys/fs/cgroup", "/sys/fs/cgroup/a\\040b\\011c\\134040"),
        {"a b\tc\\040/job/cpu.max": "50000 100000"},
        (inf, 0.5),
    ),
}


@pytest.mark.parametrize(("groups", "mounts", "files", "limits"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_tightest_limit_is_found(tmp_path, groups, mounts, files, limits):
    contents = {f"sys/fs/cgroup/{name}": f"{text}\n" for name, text in files.items()}
    contents |= {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
    for name, text in contents.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert _core.read_cgroup_limits(str(tmp_path)) == limits
