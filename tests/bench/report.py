"""The report of a simulated three-day, ten-agent run: its size, time and memory, and their growth.

Each agent is sampled every second. The smaller run is the same campaign with a tenth of the points.
"""
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from support.programs import BUILD, MBWUCTL

AGENTS, POINTS, ROUND_S = 10, 40, 60
TRIES = 3


def measure(*argv):
    """The program's output, its seconds, and its peak memory in MiB."""
    start = time.monotonic()
    with subprocess.Popen([str(word) for word in argv], stdout=subprocess.PIPE, text=True) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    assert os.waitstatus_to_exitcode(status) == 0, output
    return output, time.monotonic() - start, usage.ru_maxrss / 1024


def simulate_and_report(folder, points):
    said, _, writing_mib = measure(BUILD / "tests/bench/simulate_run", folder, AGENTS, points,
                                   ROUND_S)
    tries = [measure(MBWUCTL, "report", folder) for _ in range(TRIES)]
    seconds = sorted(seconds for _, seconds, _ in tries)[TRIES // 2]
    print(f"{said.strip()}: records.db {(folder / 'records.db').stat().st_size / 1e6:.0f} MB, "
          f"report in {seconds:.2f} s (median of {TRIES})")
    return seconds, writing_mib, max(mib for _, _, mib in tries)


def main():
    with tempfile.TemporaryDirectory(dir=BUILD) as scratch:
        small, large = Path(scratch, "small"), Path(scratch, "large")
        small_s, _, _ = simulate_and_report(small, POINTS // 10)
        large_s, writing_mib, report_mib = simulate_and_report(large, POINTS)
        size_mb = (large / "report.html").stat().st_size / 1e6
    figures = [("report.html, MB", size_mb, 10),
               ("mbwuctl report, s", large_s, 10),
               ("time for ten times the rows, times", large_s / small_s, 12),
               ("peak memory writing the records, MiB", writing_mib, 100),
               ("peak memory of mbwuctl report, MiB", report_mib, 100)]
    for name, value, target in figures:
        print(f"{name:38} {value:7.2f}   target under {target:3}   "
              f"{'ok' if value < target else 'MISSED'}")
    return any(value >= target for _, value, target in figures)


if __name__ == "__main__":
    sys.exit(main())
