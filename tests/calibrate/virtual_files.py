"""libmbwu's reads: whether four stages overlap, and whether three tasks share a medium fairly.

The medium is a capped loop device, and the link is a shaped loopback in a namespace of our own."""
import concurrent.futures
import contextlib
import math
import os
import sys
import time

from support.campaigns import descendants
from support.drives import MIB, capped, new_loop
from support.measuring import finish, judge, need_root, scratch
from support.offload import TO_END, Drive, Library, generate
from support.programs import run

EVERY_LINE = {"query": "any", "threshold": 0}  # so the link carries as much as the medium
DEMANDS = [0.75, 0.4, 0.5]
MEDIUM_BYTES_PER_S = 60e6
PHASE_S, SETTLE_S = 6, 2


@contextlib.contextmanager
def drive_with_cap(folder, loop, bytes_per_s):
    """Its `disk/capped` is on the loop device."""
    folder.mkdir()
    drive = Drive(folder)
    (drive.data / "capped").mkdir()
    run("mount", loop, drive.data / "capped")
    try:
        with capped({loop: int(bytes_per_s)}, "read_bps") as join, drive.running():
            for pid in descendants(drive.rig.process.pid):
                join(pid)
            yield drive
    finally:
        run("umount", drive.data / "capped")


def read_seconds(drive, path, function=None, host_bytes_per_s=math.inf, **parameters):
    """The whole time, and the part of it in which the host was at its own work."""
    library, host_s = Library(drive), 0
    with library.opened(path, function, **parameters) as file:
        start = time.monotonic()
        for chunk in library.chunks(file, MIB):
            begun = time.monotonic()
            time.sleep(len(chunk) / host_bytes_per_s)
            host_s += time.monotonic() - begun
        return time.monotonic() - start, host_s


def overlap(folder, loop):
    """The other three stages are set to about the function's own speed, which is the hard case."""
    with drive_with_cap(folder / "free", loop, 1e12) as drive:
        file, = generate(drive.data / "capped", "similarity-join", "192MiB", **EVERY_LINE)
        stages = {"function": read_seconds(drive, str(file), "similarity-join", **EVERY_LINE)[0]}
        rate, path = file.stat().st_size / stages["function"], f"disk/capped/{file.name}"
        run("tc", "qdisc", "add", "dev", "lo", "root", "tbf", "rate", f"{int(8 * rate)}bit",
            "burst", "256kb", "limit", "4mb")
        stages["link"] = read_seconds(drive, path)[0]
    with drive_with_cap(folder / "held", loop, rate) as drive:
        whole_s, stages["host"] = read_seconds(drive, path, "similarity-join", rate, **EVERY_LINE)
        run("tc", "qdisc", "del", "dev", "lo", "root")
        stages["medium"] = read_seconds(drive, path)[0]
    print("Alone: " + ", ".join(f"{name} {seconds:.2f} s" for name, seconds in stages.items()) +
          f"; together {whole_s:.2f} s")
    judge("A pipelined read over its slowest stage", whole_s / max(stages.values()), high=1.2,
          unit=" x")
    return path


def consume(drive, path, function, bytes_per_s, until):
    """When each piece came. A consumer that was starved does not hurry to catch up."""
    library, times, due = Library(drive), [], time.monotonic()
    with library.opened([(path, 0, TO_END)] * 20, function) as file:
        for chunk in library.chunks(file, MIB // 4):
            times.append(now := time.monotonic())
            due = max(due, now - 0.2) + len(chunk) / bytes_per_s
            if now > until:
                return times
            time.sleep(max(0, due - now))


def fair_shares(demands):
    shares, left = {}, 1
    for done, (index, demand) in enumerate(sorted(enumerate(demands), key=lambda pair: pair[1])):
        shares[index] = min(demand, left / (len(demands) - done))
        left -= shares[index]
    return [shares[index] for index in range(len(demands))]


def sharing(folder, loop, path):
    """Two functions and a plain read. The first task ends after one phase."""
    with drive_with_cap(folder / "shared", loop, MEDIUM_BYTES_PER_S) as drive, \
            concurrent.futures.ThreadPoolExecutor(len(DEMANDS)) as pool:
        whole = (drive.data / path.removeprefix("disk/")).stat().st_size / read_seconds(
            drive, path)[0]
        start = time.monotonic()
        tasks = [pool.submit(consume, drive, path, function, demand * whole, start + lasts_s)
                 for function, demand, lasts_s in zip(
                     ["pass-through", "pass-through", None], DEMANDS,
                     [PHASE_S, 2 * PHASE_S, 2 * PHASE_S])]
        arrivals = [task.result() for task in tasks]
    for phase, demands in enumerate([DEMANDS, [0, *DEMANDS[1:]]]):
        low, high = start + phase * PHASE_S + SETTLE_S, start + (phase + 1) * PHASE_S
        for demand, fair, times in zip(demands, fair_shares(demands), arrivals):
            share = sum(low <= at < high for at in times) * MIB / 4 / (high - low) / whole
            if demand:
                judge(f"{'Of three' if phase == 0 else 'Of the two left'}, the task that asks for"
                      f" {demand:.0%} gets {share:.1%}; over its fair share", share / fair,
                      0.9, 1.1)


need_root()
if "--inside" not in sys.argv:
    os.execvp("unshare", ["unshare", "--net", sys.executable, sys.argv[0], "--inside"])
run("ip", "link", "set", "lo", "up")
with scratch() as here, new_loop(here, 512 * MIB) as device:
    run("mkfs.ext4", "-q", "-E", "lazy_itable_init=0", device)
    sharing(here, device, overlap(here, device))
finish()
