"""The sampler with the real collectd and this machine's kernel."""
import contextlib
import fcntl
import glob
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from support.namespaces import JoinedNamespaces
from support.programs import IS_ROOT, run, wait_until
from support.sampling import PLUGIN, PROBE, Sampler, is_running, write_config, write_tree

MIB = 1 << 20
NOBODY = 65534
LOOP_CTL_ADD, LOOP_CTL_REMOVE = 0x4C80, 0x4C81


def is_gap(sample):
    return sample["value"] is None


def core_seconds():
    line = next(line for line in open("/proc/stat") if line.startswith("cpu0 "))
    ticks = [int(word) / os.sysconf("SC_CLK_TCK") for word in line.split()[1:9]]
    return sum(ticks) - ticks[3] - ticks[4], sum(ticks)


def install(prefix, plugin_at="lib/mbwu/mbwu.so"):
    """Copies the probe, and the plugin unless its place is None, and returns the program."""
    for source, place in ((PROBE, "bin/probe"), (PLUGIN, plugin_at)):
        if place:
            (prefix / place).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, prefix / place)
    return prefix / "bin/probe"


@pytest.fixture(scope="module", autouse=True)
def frozen(tmp_path_factory):
    """A sampler whose collectd is stopped. It starts first, so that the other tests pass the time
    that it must stay silent."""
    with Sampler(tmp_path_factory.mktemp("frozen")) as sampler:
        sampler.wait_for("memory/free")
        sampler.frozen_pid = sampler.collectd_pid()
        os.kill(sampler.frozen_pid, signal.SIGSTOP)
        yield sampler
        sampler.process.kill()
        sampler.finish()


def test_series_agree_with_the_kernel(tmp_path):
    began, (busy_before, total_before) = time.monotonic(), core_seconds()
    with Sampler(tmp_path) as sampler, socket.create_server(("127.0.0.1", 0)) as server:
        sampler.tell("watch own")
        with socket.create_connection(server.getsockname()) as client, server.accept()[0] as peer:
            before = sampler.wait_for("link/lo/rx_bytes")
            for _ in range(256):
                client.sendall(bytes(4096))
                peer.recv(4096, socket.MSG_WAITALL)
        after = sampler.wait_for("link/lo/rx_bytes", after=time.monotonic() + 0.2)
        assert after["value"] - before["value"] >= MIB
        busy, total = sampler.wait_for("cpu/0/busy"), sampler.wait_for("cpu/0/total")
        memory = [sampler.wait_for(f"memory/{use}") for use in ("used", "cached", "free")]
        assert sampler.wait_for("cgroup/own/cpu")["value"] > 0
        if Path("/proc/pressure/cpu").exists():
            assert sampler.wait_for("pressure/cpu/some")["counter"]
        assert "libcurl" not in Path(f"/proc/{sampler.collectd_pid()}/maps").read_text()
    busy_after, total_after = core_seconds()
    assert busy_before - 0.01 <= busy["value"] <= busy_after + 0.01 and busy["counter"]
    assert total_before - 0.05 <= total["value"] <= total_after + 0.05
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    assert physical / 100 < sum(use["value"] for use in memory) < 2 * physical
    assert not any(use["counter"] for use in memory)
    assert all(began < sample["at"] < time.monotonic() for sample in sampler.samples)


@pytest.mark.root
def test_a_shaped_link_shows_its_queue(tmp_path):
    with JoinedNamespaces() as (near, far), Sampler(tmp_path, enter=near.enter) as sampler:
        near.shape("8kbit")
        near.run(sys.executable, "-c", "import socket\n"
                 "s = socket.socket(type=socket.SOCK_DGRAM)\n"
                 f"for _ in range(60): s.sendto(bytes(1000), ('{far.address}', 9))")
        sampler.wait_for("link/wire/queued", lambda sample: sample["value"] == 1)
        near.shape("1gbit")
        sampler.wait_for("link/wire/queued", lambda sample: sample["value"] == 0, time.monotonic())
        assert not sampler.series("link/lo/queued")


class LoopDevice:
    """A loop device of a number that nothing else uses, so that it can be removed and made anew."""

    def __init__(self, backing):
        self.number = 100000 + os.getpid() % 100000
        self.name = f"loop{self.number}"
        self.backing = backing

    def control(self, request):
        with open("/dev/loop-control") as control, contextlib.suppress(OSError):
            fcntl.ioctl(control, request, self.number)
            return True
        return False

    def __enter__(self):
        with open(self.backing, "wb") as file:
            file.truncate(16 * MIB)
        assert self.control(LOOP_CTL_ADD)
        return self

    def attach(self):
        run("losetup", "--sector-size", 4096, f"/dev/{self.name}", self.backing)

    def write(self, mebibytes):
        run("dd", "if=/dev/zero", f"of=/dev/{self.name}", "bs=1M", f"count={mebibytes}",
            "oflag=direct", "conv=nocreat")

    def __exit__(self, *failure):
        run("losetup", "-d", f"/dev/{self.name}", expect=None)
        wait_until(lambda: self.control(LOOP_CTL_REMOVE), "the loop device's removal")


@pytest.mark.root
def test_a_reused_device_name_is_a_gap_and_no_spike(tmp_path):
    device = LoopDevice(tmp_path / "image")
    written = f"disk/{device.name}/written_bytes"
    with Sampler(tmp_path) as sampler:
        with device:
            sampler.wait_for("cpu/0/total", after=time.monotonic() + 0.3)
            assert not sampler.series(written), "it has done no I/O"
            device.attach()
            device.write(8)
            sampler.wait_for(written, lambda sample: sample["value"] == 8 * MIB)
            collectd = sampler.collectd_pid()
            os.kill(collectd, signal.SIGSTOP)  # so that it never sees the device absent
        with device:
            device.attach()
            device.write(1)
            os.kill(collectd, signal.SIGCONT)
            gap = sampler.wait_for(written, is_gap)
            baseline = sampler.wait_for(written, after=gap["at"])["value"]
            device.write(1)
            sampler.wait_for(written, lambda sample: sample["value"] == baseline + MIB)
    values = sampler.values(written)
    assert all(0 <= b - a <= 8 * MIB for a, b in zip(values, values[1:]) if None not in (a, b))
    assert None in sampler.values(f"disk/{device.name}/writes")


def test_pointing_a_cgroup_elsewhere_is_a_gap(tmp_path):
    write_tree(tmp_path, {'a "1"/cpu.stat': "usage_usec 2000000",
                          "b/cpu.stat": "usage_usec 9000000"})
    with Sampler(tmp_path) as sampler:
        sampler.tell(f'watch host {tmp_path}/a "1"')
        sampler.wait_for("cgroup/host/cpu")
        sampler.tell(f"watch host {tmp_path}/b")
        sampler.wait_for("cgroup/host/cpu", lambda sample: sample["value"] == 9)
        values = sampler.values("cgroup/host/cpu")
        assert values[values.index(9) - 2:][:3] == [2, None, 9]
        sampler.tell(f"watch ../x {tmp_path}/b")
        status, said = sampler.finish()
    assert status == 2 and "cannot name a cgroup" in said


@pytest.mark.root
def test_an_ancestor_s_cpu_limit_shows_as_throttling(tmp_path):
    own = [line.strip().split(":", 2)[2] for line in open("/proc/self/cgroup")
           if "cpu" in line.split(":")[1].split(",")]
    if not own:
        pytest.skip("needs the cpu controller of cgroup v1; the unit tests cover v2")
    limited = Path(f"/sys/fs/cgroup/cpu{own[0]}/mbwu-test-{os.getpid()}")
    inner = limited / "inner"
    inner.mkdir(parents=True)
    burner = subprocess.Popen(["sh", "-c", "while :; do :; done"])
    try:
        (limited / "cpu.cfs_quota_us").write_text("10000")
        with Sampler(tmp_path) as sampler:
            sampler.wait_for("memory/free")
            for pid in (sampler.process.pid, burner.pid):
                (inner / "cgroup.procs").write_text(str(pid))
            sampler.tell("watch board")
            sampler.wait_for("cgroup/board/throttled_periods", lambda sample: sample["value"] >= 3)
            assert sampler.wait_for("cgroup/board/throttled", lambda sample: sample["value"] > 0)
            assert "nr_throttled 0" in (inner / "cpu.stat").read_text()
            (limited / "cpu.cfs_quota_us").write_text("-1")
    finally:
        burner.kill()
        burner.wait()
        inner.rmdir()
        limited.rmdir()


@pytest.mark.parametrize("step", ["-3600", "+3600"])
def test_a_step_of_the_wall_clock_moves_no_sample(tmp_path, step):
    library = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")[0]
    write_tree(tmp_path, {"offset": "+0", "bin/collectd": f"""#!/bin/sh
export LD_PRELOAD={library} FAKETIME_TIMESTAMP_FILE={tmp_path}/offset
export FAKETIME_NO_CACHE=1 FAKETIME_DONT_FAKE_MONOTONIC=1
exec /usr/sbin/collectd "$@" """})
    (tmp_path / "bin/collectd").chmod(0o755)
    began = time.monotonic()
    with Sampler(tmp_path, environment={"PATH": f"{tmp_path}/bin"}) as sampler:
        sampler.wait_for("cpu/0/total")
        write_tree(tmp_path, {"offset": step})
        sampler.wait_for("cpu/0/total", after=time.monotonic() + 0.6)
    assert all(began < sample["at"] < time.monotonic() for sample in sampler.samples)
    assert None not in sampler.values("cpu/0/total")


def test_collectd_dies_with_the_agent(tmp_path):
    with Sampler(tmp_path) as sampler:
        sampler.wait_for("memory/free")
        collectd = sampler.collectd_pid()
        sampler.process.kill()
        sampler.finish()
    wait_until(lambda: not is_running(collectd), "collectd's end")


def test_collectd_s_death_is_reported(tmp_path):
    with Sampler(tmp_path) as sampler:
        sampler.wait_for("memory/free")
        os.kill(sampler.collectd_pid(), signal.SIGKILL)
        status, said = sampler.finish()
    assert status == 1 and "collectd was killed by SIGKILL" in said


@pytest.mark.parametrize("text, status, message", [
    (None, 2, "cannot read the collectd configuration"),
    ("LoadPlugin no_such_plugin", 1, "no_such_plugin"),
    ('<Plugin x>\n</Plugin "hunter2">', 1, "Parse error in file")])
def test_a_bad_include_is_reported(tmp_path, text, status, message):
    if text:
        write_tree(tmp_path, {"lab.conf": text})
    with Sampler(tmp_path, include="lab.conf") as sampler:
        ending = sampler.finish()
    assert ending[0] == status and message in ending[1] and "hunter2" not in ending[1]


@pytest.mark.root
def test_a_missing_collectd_says_what_to_install(tmp_path):
    hide = 'mount --bind /dev/null "$(command -v collectd)" && exec "$@"'
    done = run("unshare", "--mount", "sh", "-c", hide, "sh", PROBE, write_config(tmp_path),
               expect=1)
    assert "apt-get install collectd-core" in done.stderr


def test_a_missing_plugin_is_named(tmp_path):
    done = run(install(tmp_path, None), write_config(tmp_path), expect=1)
    assert "lib/mbwu/mbwu.so" in done.stderr


def test_without_root_and_in_folders_with_odd_names():
    with tempfile.TemporaryDirectory() as top:
        os.chmod(top, 0o755)
        folder = Path(top) / "a \"b\" \\ 'c' $HOME $(d) * #é"
        program = install(folder, "lib/mbwu.so")
        write_tree(folder, {"lab *.conf": "LoadPlugin uptime"})
        meters = {"up": {"type": "collectd", "value": "uptime/uptime", "scale": 0.001}}
        with Sampler(folder, program, user=NOBODY if IS_ROOT else None, include="lab *.conf",
                     meters=meters) as sampler:
            sampler.wait_for("cpu/0/busy")
            uptime = sampler.wait_for("power/up/watts")["value"] * 1000
            assert uptime == pytest.approx(time.clock_gettime(time.CLOCK_BOOTTIME), abs=60)


def test_a_lab_s_own_collectd_publishes_the_live_figures(tmp_path):
    write_tree(tmp_path, {"lab.conf": f"""Hostname "lab"
Interval 0.1
BaseDir "{tmp_path}"
LoadPlugin csv
<Plugin csv>
  DataDir "{tmp_path}/csv"
</Plugin>
PluginDir "{PLUGIN.parent}"
LoadPlugin mbwu
<Plugin mbwu>
  Live "{tmp_path}/live"
</Plugin>"""})

    def last_value(name):
        rows = [row for path in sorted(tmp_path.glob(f"csv/lab/mbwu/{name}-2*"))
                for row in path.read_text().split("\n")[1:-1]]
        return rows and float(rows[-1].split(",")[1])

    meters = {"wall": {"type": "command", "command": ["echo", "212.5"]},
              "pdu": {"type": "command", "command": ["echo", "2"], "reads": "amperes",
                      "voltage": 230}}
    lab = subprocess.Popen(["/usr/sbin/collectd", "-f", "-C", tmp_path / "lab.conf"],
                           stderr=subprocess.DEVNULL)
    try:
        with Sampler(tmp_path, live="live", meters=meters) as sampler:
            sampler.tell("publish wops 7315.5")
            sampler.tell("publish ../stall/seconds 3")
            expected = {"operations_per_second-wops": 7315.5, "gauge-.._stall_seconds": 3,
                        "power-wall": 212.5, "power-pdu-VA": 460}
            wait_until(lambda: {name: last_value(name) for name in expected} == expected,
                       "the rows")
            sampler.tell("publish wops nan")
            wait_until(lambda: "wops" not in (tmp_path / "live").read_text(), "the withdrawal")
        assert not (tmp_path / "live").exists()
    finally:
        lab.terminate()
        assert lab.wait(30) == 0


def test_the_plugin_exports_one_symbol_and_links_little():
    assert run("nm", "-D", "--defined-only", "-j", PLUGIN).stdout.split() == ["module_register"]
    needed = {line.split()[1].split(".")[0]
              for line in run("objdump", "-p", PLUGIN).stdout.split("\n")
              if "NEEDED" in line and "ld-linux" not in line}
    assert needed <= {"libc", "libm", "libjansson"}


def test_a_silent_collectd_is_reported_and_ended(frozen):
    status, said = frozen.process.wait(60), frozen.process.stderr.read()
    assert status == 1 and "collectd has sent nothing" in said
    assert not is_running(frozen.frozen_pid)
