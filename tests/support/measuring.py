"""What the scripts of `make bench` and `make calibrate` share."""
import contextlib
import math
import os
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

from support.campaigns import Site
from support.programs import IS_ROOT

missed = []


def judge(what, values, low=-math.inf, high=math.inf, unit=""):
    """Prints a figure, or the median and range of several, beside its target."""
    values = values if isinstance(values, list) else [values]
    value = statistics.median(values)
    spread = f" ({min(values):.3g} to {max(values):.3g})" if len(values) > 1 else ""
    target = (f"at most {high:g}" if low == -math.inf else
              f"at least {low:g}" if high == math.inf else f"{low:g} to {high:g}")
    met = low <= value <= high
    print(f"{what}: {value:.3g}{unit}{spread}; target {target}{'' if met else ': MISSED'}",
          flush=True)
    if not met:
        missed.append(what)


def finish():
    sys.exit(1 if missed else 0)


def need_root():
    if not IS_ROOT:
        sys.exit(f"{sys.argv[0]} needs root, for loop devices and cgroups")


@contextlib.contextmanager
def scratch():
    """On a disk, which /tmp need not be."""
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        yield Path(folder)


@contextlib.contextmanager
def new_site():
    with scratch() as folder:
        site = Site(folder)
        yield site
        site.assert_clean()


def process_cpu_s(pid):
    """Through the process' CPU clock, which is exact and includes threads that have ended."""
    return time.clock_gettime((~pid << 3) | 2)


def with_cpu_s(action):
    """Its result, and the CPU time of the programs that it ran."""
    def used():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    before = used()
    return action(), used() - before


@contextlib.contextmanager
def capped(drive, rate, what="write_iops"):
    """Gives a function that moves a process, or as preexec_fn its caller, to a cgroup beneath our
    own that caps the drive's write_iops or read_bps."""
    own = dict(line.split(":")[1:] for line in Path("/proc/self/cgroup").read_text().splitlines())
    number = (drive.sysfs / "dev").read_text().strip()
    if "blkio" in own:
        parent, name, cap = f"blkio{own['blkio']}", f"blkio.throttle.{what}_device", rate
    else:
        parent, name, cap = own[""][1:], "io.max", f"{what[0]}{what.split('_')[1]}={rate}"
        Path("/sys/fs/cgroup", parent, "cgroup.subtree_control").write_text("+io")
    group = Path("/sys/fs/cgroup", parent, f"mbwu-bench-{os.getpid()}")
    group.mkdir()
    try:
        (group / name).write_text(f"{number} {cap}")
        yield lambda pid=0: (group / "cgroup.procs").write_text(str(pid))
    finally:
        group.rmdir()
