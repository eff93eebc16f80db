"""Preconditioning and the SNIA tests, on loop devices."""
import ctypes
import json
import platform
import signal
import statistics
import struct
import subprocess
import zlib

import pytest

from support.browser import PHONE
from support.drives import MIB, new_loop
from support.programs import MBWUCTL, mbwuctl, wait_until

pytestmark = pytest.mark.root

IO_URING_SETUP, IO_SETUP = 425, {"x86_64": 206, "aarch64": 0}[platform.machine()]


@pytest.fixture
def drive(tmp_path):
    with new_loop(tmp_path) as made:
        made.scribble()
        yield made


def forbid(*calls):
    """For preexec_fn: those system calls fail with EPERM, as in a container."""
    steps = [(0x20, 0, 0, 0)]
    for call in calls:
        steps += [(0x15, 0, 1, call), (0x06, 0, 0, 0x50001)]
    steps += [(0x06, 0, 0, 0x7fff0000)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    program = struct.pack("HP", len(steps), ctypes.addressof(code))
    assert ctypes.CDLL(None).prctl(22, ctypes.c_ulong(2), program) == 0  # a seccomp filter


def briefly(drive, test, folder, *flags):
    return drive.pts(test, "--point", "10ms", "-o", folder, *flags, expect=(0, 3))


@pytest.mark.parametrize("profile, active", [("enterprise", 16 * MIB), ("client", 12 * MIB)])
@pytest.mark.parametrize("calls, engine", [
    ((), "io_uring"), ((IO_URING_SETUP,), "aio"), ((IO_URING_SETUP, IO_SETUP), "thread")])
def test_a_fill_writes_twice_the_capacity_inside_the_range(drive, profile, active, calls, engine):
    before = drive.counters()["written"]
    results = drive.pts("prepare", "--profile", profile, preexec_fn=lambda: forbid(*calls))
    assert not calls or engine in results["settings"]["engine"].lower()
    assert drive.counters()["written"] - before == 2 * drive.size
    done = results["cycles"][0]["preparation"]
    assert (done["purge"], done["stand_in"]) == ("discard", True)
    data = drive.read()
    assert data[active:] == bytes(drive.size - active)
    assert len({data[at:at + 512] for at in range(0, active, 512)}) == active // 512
    assert len(zlib.compress(data[:MIB])) > MIB


def test_data_is_fresh_unless_a_seed_repeats_it(drive):
    def filled(*flags):
        drive.prepare(*flags)
        return zlib.crc32(drive.read())
    assert filled() != filled() and filled("--seed", 7) == filled("--seed", 7)


def test_the_iops_test_and_its_report(drive, tmp_path, browser):
    before = drive.counters()
    results = briefly(drive, "iops", tmp_path / "out", "--max-rounds", 5, "--profile", "client")
    cycle, = results["cycles"]
    assert [(p["read_percent"], p["block_bytes"] / 1024) for p in cycle["points"]] == [
        (mix, kib) for mix in (100, 95, 65, 50, 35, 5, 0)
        for kib in (1024, 128, 64, 32, 16, 8, 4, .5)]
    assert (results["settings"]["threads"], results["settings"]["depth"]) == (2, 16)
    for point in cycle["points"]:
        assert point["iops"] == pytest.approx(statistics.mean(
            (r["reads"] + r["writes"]) / r["seconds"] for r in point["rounds"]))
    written = sum(r["writes"] * p["block_bytes"] for p in cycle["points"] for r in p["rounds"])
    assert drive.counters()["written"] - before["written"] == written + 2 * drive.size
    assert drive.read()[12 * MIB:] == bytes(4 * MIB)
    assert json.loads((tmp_path / "out/results.json").read_text()) == results
    page = browser.open(tmp_path / "out/report.html")
    assert len(page.chart_titles()) >= 2 and "stand-in" in page.text("body")
    assert "not a minute" in page.text("body") and "65/35" in page.text("body")
    assert not browser.open(tmp_path / "out/report.html", PHONE).scrolls_sideways()


def test_throughput_purges_and_fills_for_each_size(drive, tmp_path):
    cycles = briefly(drive, "throughput", tmp_path / "out", "--max-rounds", 2)["cycles"]
    assert [c["preparation"]["fill"]["block_bytes"] for c in cycles] == [MIB, MIB // 8]
    assert [c["steady"] for c in cycles] == ["too few rounds"] * 2
    for point in (p for cycle in cycles for p in cycle["points"]):
        assert point["mb_per_s"] == pytest.approx(point["iops"] * point["block_bytes"] / 1e6)


def test_latency_ends_with_percentiles(drive, tmp_path):
    results = briefly(drive, "latency", tmp_path / "out", "--max-rounds", 5)
    assert len(results["cycles"][0]["points"]) == 9 and results["settings"]["depth"] == 1
    tail = results["write_latency"]
    values = [step["latency_ms"] for step in tail["percentiles"] if step["latency_ms"]]
    assert values and values == sorted(values) and values[-1] <= tail["max_latency_ms"] * 1.01


def test_saturation_has_no_fill_and_writes_past_one_pass(drive, tmp_path):
    cycle, = briefly(drive, "wsat", tmp_path / "out")["cycles"]
    assert cycle["preparation"]["fill"] is None
    assert sum(r["bytes"] for r in cycle["points"][0]["rounds"]) > drive.size


def test_ctrl_c_keeps_what_was_measured_and_frees_the_drive(drive, tmp_path):
    before = drive.counters()["written"]
    with subprocess.Popen([MBWUCTL, "pts", "throughput", "--device", str(drive), "--erase",
                           "--yes", "-o", tmp_path / "out"]) as process:
        wait_until(lambda: drive.counters()["written"] - before >= 2 * drive.size, "the fill")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 1
    results = json.loads((tmp_path / "out/results.json").read_text())
    assert not results["complete"] and "interrupted" in results["error"]
    assert drive.prepare()["fill"]


@pytest.mark.parametrize("flags, words", [
    (["iops", "--point", "soon"], "--point"), (["iops", "--profile", "server"], "enterprise"),
    (["ipos"], "iops"), (["iops", "-o", "/proc/none/out"], "/proc/none")])
def test_bad_arguments_are_refused_before_the_erase(drive, flags, words):
    before = drive.read()
    said = mbwuctl("pts", *flags, "--device", drive, "--erase", "--yes", expect=(1, 2)).stderr
    assert words in said and drive.read() == before
