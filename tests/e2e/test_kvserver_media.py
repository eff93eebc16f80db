"""mbwu-kvserver on a slow drive, a full one, and a file system without direct I/O."""
import contextlib
import os
from pathlib import Path

import pytest

from support.kvserver import ReplyError, encode, kvserver
from support.programs import KVSERVER, run, wait_until

pytestmark = pytest.mark.root


@contextlib.contextmanager
def mounted(folder, *arguments):
    folder.mkdir()
    run("mount", *arguments, folder)
    try:
        yield folder
    finally:
        run("umount", folder)


@contextlib.contextmanager
def read_cap(folder):
    """A cgroup beneath our own, and a function that caps its reads of the folder's device."""
    number = folder.stat().st_dev
    device = f"{os.major(number)}:{os.minor(number)}"
    own = dict(line.split(":", 2)[1:] for line in Path("/proc/self/cgroup").read_text().split())
    v1 = "blkio" in own
    group = Path("/sys/fs/cgroup" + ("/blkio" + own["blkio"] if v1 else own[""]),
                 f"mbwu-test-{os.getpid()}")
    control = group / ("blkio.throttle.read_iops_device" if v1 else "io.max")

    def cap(iops):
        control.write_text(f"{device} {iops or 0}" if v1 else f"{device} riops={iops or 'max'}")

    group.mkdir()
    try:
        if not control.exists():
            pytest.skip("needs the io controller beneath this process's cgroup")
        yield group, cap
    finally:
        group.rmdir()


def threads_waiting_for_io(pid):
    return sum(stat.read_text().rpartition(") ")[2].startswith("D")
               for stat in Path(f"/proc/{pid}/task").glob("*/stat"))


def test_reads_that_wait_for_the_drive_are_all_in_flight_and_hold_up_nobody(tmp_path):
    image = tmp_path / "image"
    run("mkfs.ext4", "-q", image, "512M")
    values = [os.urandom(4096) for _ in range(256)]
    with mounted(tmp_path / "drive", "-o", "loop", image) as drive, \
            read_cap(drive) as (group, cap), kvserver(drive, "--caching", "off") as server:
        (group / "cgroup.procs").write_text(str(server.process.pid))
        other = server.connect()
        for key, value in enumerate(values):
            assert other.call("SET", key, value) == "OK"
        other.settle()
        readers = [server.connect() for _ in values]
        cap(2)
        try:
            for key, reader in enumerate(readers):
                reader.send(encode("GET", key) * 4)
            wait_until(lambda: threads_waiting_for_io(server.process.pid) >= 256,
                       "256 reads in flight")
            assert other.call("SET", "fresh", "v") == "OK" and other.call("GET", "fresh") == b"v"
            assert other.counters()["gets"] < 256
        finally:
            cap(None)
        for reader, value in zip(readers, values):
            assert [reader.read() for _ in range(4)] == [value] * 4
        counters = other.counters()
    assert counters["blocks_cached"] == counters["blocks_paged"] == 0 < counters["blocks_asked"]
    assert 0.5 < counters["read_wait_s"] / counters["busy_s"] <= 1


@pytest.fixture
def small_drive(tmp_path):
    with mounted(tmp_path / "small", "-t", "tmpfs", "-o", "size=2M", "tmpfs") as drive:
        yield drive


def test_a_full_drive_is_named_and_reads_go_on(small_drive):
    with kvserver(small_drive) as server:
        client = server.connect()
        replies = [client.call("SET", key, b"v" * 100_000) for key in range(30)]
        assert replies[0] == "OK" and "No space left on device" in replies[-1]
        assert client.call("GET", 0) == b"v" * 100_000
        refusal = wait_until(lambda: client.call("SETTLE"), "settling to fail")
        assert isinstance(refusal, ReplyError) and "No space left on device" in refusal
    done = run(KVSERVER, "--dir", small_drive, "--listen", "127.0.0.1:0", expect=1)
    assert "No space left on device" in done.stderr


def test_a_drive_that_fills_during_a_flush_is_named(small_drive):
    with kvserver(small_drive) as server:
        client = server.connect()
        assert all(client.call("SET", key, os.urandom(100_000)) == "OK" for key in range(13))
        assert "No space left on device" in wait_until(lambda: client.call("SETTLE"), "a failure")
        assert "No space left on device" in client.call("SET", "k", "v")


def test_a_file_system_without_direct_io_is_named(tmp_path):
    with mounted(tmp_path / "ram", "-t", "ramfs", "ramfs") as drive:
        done = run(KVSERVER, "--dir", drive, "--listen", "127.0.0.1:0", "--caching", "off",
                   expect=2)
        assert "O_DIRECT" in done.stderr and not list(drive.iterdir())
