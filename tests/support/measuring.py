"""What the scripts of `make bench` and `make calibrate` share."""
import concurrent.futures
import contextlib
import math
import resource
import signal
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


def together(*jobs):
    """Gives each function a site of its own, runs them side by side, and returns what they return.
    It is for campaigns whose caps leave the CPUs mostly idle."""
    with contextlib.ExitStack() as stack:
        sites = [stack.enter_context(new_site()) for _ in jobs]
        with concurrent.futures.ThreadPoolExecutor(len(jobs)) as pool:
            return list(pool.map(lambda job, site: job(site), jobs, sites))


def first_point(site):
    """The WOPS of the campaign's first point, after which it is interrupted."""
    with site.started(quiet=True) as controller:
        while controller.poll() is None and not site.query(
                "SELECT 1 FROM points WHERE finished AND purpose = 0"):
            time.sleep(1)
        controller.send_signal(signal.SIGINT)
        controller.wait(120)
    return site.results()["points"][0]["wops"]
