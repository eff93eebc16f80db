"""The limits that an agent sets on its jobs, read back from the kernel."""
import struct
from pathlib import Path

import pytest

from support.api import Rig
from support.campaigns import descendants, emulated

pytestmark = pytest.mark.root

STORE_GROUP = b"\x08\x01"


def double(field, value):
    return bytes([field << 3 | 1]) + struct.pack("<d", value)


def quota_file(agent):
    folders = Path("/sys/fs/cgroup").glob(f"**/mbwu-{agent}-store-*")
    return next(path for folder in folders for name in ("cpu.max", "cpu.cfs_quota_us")
                for path in folder.glob(name))


def quota(agent):
    """Gives the store group's quota and its period, in microseconds."""
    path = quota_file(agent)
    period = path.with_name("cpu.cfs_period_us")
    words = path.read_text().split() + (period.read_text().split() if period.exists() else [])
    return tuple(map(int, words))


def test_a_share_is_taken_and_given_back(tmp_path):
    with Rig(tmp_path).running() as rig:
        rig.open_session()
        rig.ask("limits/set", STORE_GROUP + double(2, 0.5))
        for taken, in_force in (0.2, (40000, 100000)), (0.99, (1000, 200000)), (0, (50000, 100000)):
            rig.ask("limits/take-cpu", double(1, taken))
            assert quota(rig.process.pid) == in_force


def lift_quota(agent):
    path = quota_file(agent)
    path.write_text("max" if path.name == "cpu.max" else "-1")
    return path.name


def raise_cap(agent):
    path = next(path for folder in Path("/sys/fs/cgroup").glob(f"**/mbwu-{agent}-store-*")
                for name in ("io.max", "blkio.throttle.read_iops_device")
                for path in folder.glob(name))
    path.write_text(path.read_text().replace("300", "3000").strip())
    return path.name


def move_job_out(agent):
    folder = quota_file(agent).parent
    outside = next(folder.parent.glob(f"mbwu-{agent}"), folder.parent)
    (outside / "cgroup.procs").write_text((folder / "cgroup.procs").read_text().split()[0])
    return "moved out"


@pytest.mark.parametrize("tamper", [lift_quota, raise_cap, move_job_out])
def test_a_lost_limit_voids_the_point(site, tamper):
    site.write({"board": {"media": emulated(iops=300), "emulate": {"cpus": 0.5}}},
               {"round": "1s", "max_rounds": 30}, setups=["integrated"])
    with site.started() as controller:
        (point,), = site.await_row("SELECT id FROM points WHERE NOT finished")
        cause = tamper(min(descendants(controller.pid, "mbwu-agent")))
        assert controller.wait(120) == 1
    assert "lost a limit" in site.said and cause in site.said
    assert site.query("SELECT 1 FROM points WHERE finished AND id >= ?", point) == []
