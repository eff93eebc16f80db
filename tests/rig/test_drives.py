"""Purge, fill and the guard, on NVMe, SATA and SCSI drives."""
import contextlib
import os
import re

from support.drives import MIB, Drive, mounted
from support.programs import run


def nvme_cache_is_on(drive):
    said = run("nvme", "get-feature", drive, "--feature-id=6").stdout
    return int(re.search(r"value:\s*(\w+)", said).group(1), 16) == 1


def cache_type(drive):
    return next(drive.sysfs.glob("device/scsi_disk/*/cache_type")).read_text().strip()


def test_nvme_is_formatted_and_filled_inside_the_active_range(nvme):
    before = nvme.counters()["written"]
    done = nvme.prepare("--profile", "client", "--serial", "NVME-A")
    assert (done["purge"], done["stand_in"]) == ("NVMe format", False)
    assert nvme.counters()["written"] - before == 2 * nvme.size == done["fill"]["bytes"]
    data = nvme.read()
    assert data[48 * MIB:] == bytes(16 * MIB) and bytes(64) not in data[:48 * MIB]


def test_a_format_keeps_the_sector_size_and_the_cache_is_restored(nvme_4k):
    assert nvme_cache_is_on(nvme_4k)
    done = nvme_4k.prepare()
    assert (done["purge"], done["write_cache"]) == ("NVMe format", "off")
    assert nvme_cache_is_on(nvme_4k)
    assert (nvme_4k.sysfs / "queue/logical_block_size").read_text() == "4096\n"


def test_a_sibling_namespace_in_use_is_refused_and_an_idle_one_is_spared(twins, tmp_path):
    first, second = twins
    with mounted(second, tmp_path / "data"):
        assert "sibling namespace" in first.refusal()
    before = second.read()
    assert first.prepare()["purge"] == "NVMe format"
    assert second.read() == before


def test_sata_without_an_erase_of_its_own_gets_a_stand_in(sata):
    assert cache_type(sata) == "write back"
    done = sata.prepare("--serial", "SATA-A")
    assert (done["purge"], done["stand_in"], done["write_cache"]) == ("discard", True, "off")
    assert cache_type(sata) == "write back"


def test_scsi_without_an_erase_that_works_gets_a_stand_in(scsi_debug):
    drive = scsi_debug("lbpu=1")
    done = drive.prepare("--profile", "client")
    assert (done["purge"], done["stand_in"]) == ("discard", True)
    assert drive.read()[24 * MIB:] == bytes(8 * MIB)


def test_a_drive_without_discard_is_zeroed(scsi_debug):
    drive = scsi_debug()
    assert drive.prepare("--profile", "client")["purge"] == "zeros"
    assert drive.read()[24 * MIB:] == bytes(8 * MIB)


def test_another_serial_is_refused(nvme, sata):
    for drive, serial in ((nvme, "NVME-A"), (sata, "SATA-A")):
        said = drive.refusal("--erase", "--yes", "--serial", "NVME-B")
        assert "NVME-B" in said and serial in said


def test_a_mounted_partition_is_refused(sata, tmp_path):
    run("sfdisk", "--quiet", sata, input="label: gpt\n,\n")
    with mounted(f"{sata}1", tmp_path / "data"):
        assert f"{sata.path.name}1 is mounted on" in sata.refusal()
    assert "partition table" in sata.refusal()
    sata.prepare("--erase-foreign")
    assert not list(sata.sysfs.glob("*/partition"))


def test_a_partition_is_purged_without_the_rest_of_its_drive(nvme):
    run("sfdisk", "--quiet", nvme, input="label: gpt\nstart=1MiB, size=16MiB\n")
    before = nvme.read()
    assert Drive(f"{nvme}p1").prepare()["stand_in"]
    after = nvme.read()
    assert (after[:MIB], after[17 * MIB:]) == (before[:MIB], before[17 * MIB:]) and after != before
    run("wipefs", "--all", nvme)


@contextlib.contextmanager
def undone_by(*command):
    try:
        yield
    finally:
        run(*command)


def test_swap_is_refused(nvme):
    run("mkswap", nvme)
    run("swapon", nvme)
    with undone_by("swapoff", nvme):
        assert "swap" in nvme.refusal("--erase", "--yes", "--erase-foreign")


def test_a_member_of_lvm_is_refused(nvme):
    run("dmsetup", "create", "vg-lv", "--noudevsync", "--uuid", "LVM-test",
        "--table", f"0 2048 linear {nvme} 0")
    with undone_by("dmsetup", "remove", "--noudevsync", "vg-lv"):
        assert "belongs to the LVM" in nvme.refusal()


def test_a_member_of_an_array_is_refused(nvme, sata):
    run("modprobe", "raid0")
    run("mdadm", "--build", "/dev/md0", "--level=0", "--raid-devices=2", nvme, sata,
        env={**os.environ, "MDADM_NO_UDEV": "1"})
    with undone_by("mdadm", "--stop", "/dev/md0"):
        assert "md0" in sata.refusal()


def test_blocks_smaller_than_a_sector_are_skipped(nvme_4k, tmp_path):
    results = nvme_4k.pts("latency", "--point", "50ms", "--max-rounds", "1", "-o", tmp_path / "out",
                          expect=(0, 3))
    assert results["complete"] and results["settings"]["engine"] == "io_uring"
    assert any("0.5 KiB were skipped" in text for text in results["departures"])
