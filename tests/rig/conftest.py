"""These tests erase drives by their serials, so they run only in the guest that `boot` starts."""
from pathlib import Path

import pytest

from support.drives import Drive
from support.programs import run, wait_until

if "mbwu_rig" not in Path("/proc/cmdline").read_text().split():
    pytest.exit("these tests run only on the virtual rig: make test-rig", 2)


def find(serial, namespace=None):
    def matches(folder):
        said = b"".join(path.read_bytes() for name in ("serial", "vpd_pg80")
                        for path in folder.glob(f"device/{name}"))
        return serial.encode() in said and (
            namespace is None or int((folder / "nsid").read_text()) == namespace)
    drive = Drive("/dev/" + wait_until(lambda: next(
        (folder.name for folder in Path("/sys/block").iterdir() if matches(folder)), None), serial))
    drive.scribble()
    return drive


@pytest.fixture
def nvme():
    return find("NVME-A")


@pytest.fixture
def nvme_4k():
    return find("NVME-B")


@pytest.fixture
def twins():
    return find("NVME-TWINS", 1), find("NVME-TWINS", 2)


@pytest.fixture
def sata():
    return find("SATA-A")


@pytest.fixture
def scsi_debug():
    """Makes a drive with the module's parameters."""
    def make(*parameters):
        run("modprobe", "scsi_debug", "dev_size_mb=32", "delay=0", *parameters)
        pattern = "pseudo_0/adapter0/host*/target*/*/block/*"
        name = wait_until(lambda: list(Path("/sys/devices").glob(pattern)), "its disk")[0].name
        wait_until(Path("/dev", name).exists, "its node")
        drive = Drive(f"/dev/{name}")
        drive.scribble()
        return drive
    yield make
    run("modprobe", "--remove", "scsi_debug")
