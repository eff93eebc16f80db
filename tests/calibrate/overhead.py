"""What an agent and its collectd cost during a round, over TLS and sampling every second."""
import re
import time
from pathlib import Path

from support.api import Rig
from support.campaigns import descendants, emulated
from support.measuring import finish, judge, need_root, new_site, process_cpu_s

SECONDS = 40


def resident_mib(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status).group(1)) / 1024


need_root()
with new_site() as site:
    (site.folder / "rig").mkdir()
    with Rig(site.folder / "rig").running() as rig:
        site.write({"host": {"agent": rig.access, "media": emulated(iops=1000)}},
                   {"round": "10s", "sample": "1s", "max_rounds": 25, "warmup": "10s"})
        with site.started() as controller:
            site.await_row("SELECT 1 FROM points")
            pids = [rig.process.pid, *descendants(rig.process.pid, "collectd")]
            before = sum(map(process_cpu_s, pids))
            time.sleep(SECONDS)
            used, memory = sum(map(process_cpu_s, pids)) - before, sum(map(resident_mib, pids))
            controller.terminate()
            controller.wait()
judge("The agent and collectd, CPU", 100 * used / SECONDS, high=1, unit=" % of a core")
judge("The agent and collectd, peak resident memory", memory, high=40, unit=" MiB")
finish()
