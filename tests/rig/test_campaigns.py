"""Small campaigns on real drives, over the kernel's fabrics, and under cgroup v2."""
import subprocess
from pathlib import Path

import pytest
import yaml

from support.campaigns import READ_ONLY, descendants, emulated, result_of
from support.programs import wait_until

SMALL = {"file": "c", "properties": {**READ_ONLY["properties"], "recordcount": 500}}
PATIENT = {"outage": "100s", "stall": "100s", "lease": "200s"}


def write(site, drives, platform=None, measure=None, **keys):
    media = {f"ssd{i}": {"device": str(drive), "erase": True} for i, drive in enumerate(drives)}
    (site.folder / "agent.yaml").write_text(yaml.safe_dump({"media": media}))
    return site.write({"host": {"media": list(media), **(platform or {})}},
                      {"max_rounds": 1, "round": "500ms", **(measure or {})}, workload=SMALL,
                      local_config="agent.yaml", timeouts=PATIENT, **keys)


def attached():
    return [path for pattern in ("class/iscsi_session/*", "class/nvme-fabrics/ctl/nvme*",
                                 "kernel/config/nvmet/*/*") for path in Path("/sys").glob(pattern)]


@pytest.fixture
def iscsid():
    Path("/etc/iscsi/initiatorname.iscsi").write_text("InitiatorName=iqn.2026-01.invalid:rig\n")
    subprocess.run(["modprobe", "iscsi_tcp"], check=True)
    with subprocess.Popen(["iscsid", "--foreground"]) as daemon:
        wait_until(lambda: "ISCSIADM" in Path("/proc/net/unix").read_text(), "iscsid")
        yield
        daemon.kill()


def test_a_campaign_preconditions_its_drives_and_names_the_methods(site, nvme, sata):
    write(site, [nvme, sata], measure={"media": [2]}, precondition="enterprise").run(expect=2)
    assert all(word in site.done.stderr for word in ("NVME-A", "SATA-A", "64 MiB", "--yes"))
    results = site.run("--yes")
    media = results["disclosure"]["sweeps"][-1]["media"]
    assert [(m["serial"], m["precondition"]["purge"], m["precondition"]["write_cache"])
            for m in media] == [("NVME-A", "NVMe format", "off"), ("SATA-A", "discard", "off")]
    assert results["complete"] and results["unit"]["cache_share"] <= 0.05
    assert results["results"][0]["amplification"]["read"] > 1
    assert "write back" in next(sata.sysfs.glob("device/scsi_disk/*/cache_type")).read_text()


@pytest.mark.parametrize("fabric, initiator", [("iscsi", "open-iscsi"), ("nvme-tcp", "kernel")])
def test_the_kernel_s_fabrics(site, nvme, iscsid, fabric, initiator):
    results = write(site, [nvme], {"fabric": fabric}, setups=["disaggregated"]).run("--yes")
    assert results["disclosure"]["sweeps"][-1]["details"] == {
        "fabric": fabric, "initiator": initiator, "target_io": "direct"}
    result = result_of(results, "host", "disaggregated")
    assert result["wops"] > 0 and "user-space initiator" not in result["labels"]
    assert attached() == []


def test_a_session_whose_target_has_gone_is_still_removed(site, nvme, iscsid):
    write(site, [nvme], measure={"round": "2s"}, setups=["disaggregated"])
    with site.started("--yes") as controller:
        wait_until(lambda: controller.poll() is not None or site.query(
            "SELECT 1 FROM media WHERE setup = 'disaggregated'"), "the attachment", timeout=300)
        assert attached()
        subprocess.run(["kill", "-KILL", str(descendants(controller.pid, "tgtd")[0])], check=True)
        assert controller.wait(300) == 1
    assert "tgtd" in site.results()["error"] and attached() == []


def test_limits_hold_under_cgroup_v2(site):
    results = site.write(
        {"host": {"media": emulated(size="32MiB", iops=100),
                  "emulate": {"cpus": 1, "memory": "512MiB"}}},
        {"max_rounds": 2, "round": "1s", "warmup": "1s"}, workload=SMALL, timeouts=PATIENT).run()
    assert results["disclosure"]["agents"][0]["inventory"]["cgroup"] == "v2"
    assert results["unit"]["cpu_experiment"] and 0 < results["unit"]["wops"] < 130
