"""libmbwu as a program uses it, the drive's permission check, and users' own functions."""
import concurrent.futures
import ctypes
import json
import os
import random
import signal
import subprocess
from pathlib import Path

import pytest

from support import references
from support.campaigns import descendants
from support.offload import TO_END, Drive, Library, Refused, build_function, generate
from support.programs import BUILD, IS_ROOT, ROOT, run, wait_until

WRITE, CREATE = os.O_WRONLY, os.O_WRONLY | os.O_CREAT | os.O_TRUNC
NOISE = random.Random(1).randbytes(1_500_000)


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    made = Drive(tmp_path_factory.mktemp("drive"), slots=2,
                 accounts={"guest": "nobody"} if IS_ROOT else {})
    build_function("examples/long_lines.c", made.functions, "long-lines")
    build_function("tests/offload/unruly.c", made.functions, "unruly")
    (made.data / "noise").write_bytes(NOISE)
    (made.data / "text").write_text("short\n" + "long " * 20 + "\n")
    with made.running():
        yield made


@pytest.fixture
def library(drive):
    return Library(drive)


def cells(drive):
    """Those that have loaded their function."""
    found = []
    for pid in descendants(drive.rig.process.pid):
        try:
            if "unruly.so" in Path(f"/proc/{pid}/maps").read_text():
                found.append(pid)
        except OSError:
            continue
    return found


def test_the_example_builds_against_an_installed_library(drive, tmp_path):
    run("make", "-C", ROOT, "-o", "all", "install-offload", f"BUILD={BUILD}", f"PREFIX={tmp_path}")
    flags = run("pkg-config", "--cflags", "--libs", "mbwu",
                env={**os.environ, "PKG_CONFIG_PATH": f"{tmp_path}/lib/pkgconfig"}).stdout.split()
    run("cc", "-Wall", "-Werror", tmp_path / "share/mbwu/examples/virtual_read.c", *flags,
        "-o", tmp_path / "example")
    files = generate(drive.data, "grep", "1MiB", pattern="ERROR")
    done = run(tmp_path / "example", drive.address, "disk/grep-0", "grep", "pattern=ERROR",
               env={"MBWU_SECRET": drive.secrets["us"], "LD_LIBRARY_PATH": f"{tmp_path}/lib"})
    assert done.stdout == run("grep", "ERROR", *files).stdout
    assert json.loads(done.stderr) == {"lines": done.stdout.count("\n")}


def test_a_list_of_extents_reads_as_one_file(library):
    extents = [("disk/noise", 700001, 300003), ("disk/noise", 0, 0), ("disk/noise", 5, 4096),
               ("disk/noise", 1_499_000, TO_END)]
    wanted = NOISE[700001:1000004] + NOISE[5:4101] + NOISE[1_499_000:]
    assert library.read_all(extents) == (wanted, {})
    assert library.read_all(extents, "pass-through") == (wanted, {"bytes": len(wanted)})
    assert library.read_all([("disk/text", 0, 3), ("disk/text", 7, 3)], "grep",
                            pattern="oo") == (b"shoong\n", {"lines": 1})
    with pytest.raises(Refused, match="past the end"):
        library.read_all([("disk/noise", 1, len(NOISE))])


def test_a_function_of_two_passes_and_two_inputs_is_read_as_a_file(drive, library):
    result, output = references.relief(generate(drive.data, "relief", dimensions=50), 50)
    extents = [(f"disk/relief-{i}", 0, TO_END, i) for i in (0, 1)]
    assert library.read_all(extents, "relief", dimensions=50) == (output, result)


def test_what_is_written_is_expanded_on_the_drive(drive, library):
    runs, = generate(drive.data, "rle", "600KiB")
    result, pixels = references.rle([runs])
    assert library.write_all("disk/bitmap", "rle", CREATE, runs.read_bytes()) == result
    assert (drive.data / "bitmap").read_bytes() == pixels

    virtual, written = library.register(library.drive, "disk/bitmap", "rle"), ctypes.c_uint64()
    file = library.vopen(virtual, CREATE)
    library.vwrite(file, b"\2a\3", ctypes.c_size_t(3))
    library.vsync(file)
    assert (drive.data / "bitmap").read_bytes() == b"aa"
    library.vwrite(file, b"b", ctypes.c_size_t(1))
    library.vclose(file, ctypes.byref(written))
    assert (drive.data / "bitmap").read_bytes() == b"aabbb" and written.value == 5
    with pytest.raises(Refused, match="byte 2 of what was written: rle: a run"):
        library.write_all("disk/bitmap", "rle", CREATE, b"\1a\0b")
    with pytest.raises(Refused, match="ends inside a record"):
        library.write_all("disk/bitmap", "rle", CREATE, b"\1a\1")


def test_writes_stay_inside_their_extents(drive, library):
    (drive.data / "patched").write_bytes(NOISE)
    extents = [("disk/patched", 1001, 1_200_000), ("disk/patched", 7, 100)]
    data = NOISE[::-1][:1_200_100]
    library.write_all(extents, None, WRITE, data, step=300001)
    wanted = NOISE[:7] + data[-100:] + NOISE[107:1001] + data[:-100] + NOISE[1_201_001:]
    assert (drive.data / "patched").read_bytes() == wanted
    with pytest.raises(Refused, match="longer than its extents"):
        library.write_all(extents, None, WRITE, data + b"x", step=300001)
    with pytest.raises(Refused, match="none of the agent's"):
        library.write_all([extents[0], ("elsewhere/x", 0, 1)], None, CREATE, b"x")
    assert (drive.data / "patched").read_bytes() == wanted


def test_summarizers_calls(drive, library):
    files = generate(drive.data, "tpch-q14")
    for name, file in zip(("items", "parts"), files):
        library.store(library.drive, f"disk/{name}", file.read_bytes(),
                      *map(ctypes.c_size_t, (file.stat().st_size, 0, 4096)))
    done = drive.offload("tpch-q14", ["disk/items", "disk/parts"], "--placement=filter")
    assert done["result"] == references.tpch_q14(files)[0]

    virtual, result = library.register(library.drive, "disk/items", "tpch-q6"), ctypes.c_char_p()
    task = library.task_open(virtual, None, "0.5", None)
    while library.read(task):
        library.compute(task)
    library.gather(task, ctypes.byref(result))
    assert json.loads(result.value)["revenue"] == float(references.tpch_q6(files)[0]["revenue"])
    library.shared.mbwu_task_close(task)
    task = library.task_open(virtual, None, "host", None)
    library.read(task)
    with pytest.raises(Refused, match="mbwu_compute was due"):
        library.read(task)
    library.shared.mbwu_task_close(task)


def test_nothing_outside_the_media_can_be_touched(drive, library):
    (drive.data / "link").symlink_to(drive.secret_file)
    (drive.data / "up").symlink_to("..")
    os.mkfifo(drive.data / "pipe")
    for path in ("disk/../us", "disk/link", "disk/up/us", "disk/pipe", "disk/.", "other/us",
                 str(drive.secret_file), f"{drive.data}/../us", f"{drive.data}base/x"):
        for flags in (os.O_RDONLY, CREATE):
            with pytest.raises(Refused, match="regular file|none of the agent's"):
                library.vopen(library.register(library.drive, path, None), flags)
    assert drive.secret_file.read_text() == drive.secrets["us"]
    for secret in ("x" * 32, drive.rig.token):
        with pytest.raises(Refused, match="does not know this secret"):
            Library(drive, secret)


@pytest.mark.root
def test_a_caller_has_only_its_accounts_rights(drive):
    guest = Library(drive, "guest")
    for name, mode in (("public", 0o644), ("private", 0o640)):
        (drive.data / name).write_text(name)
        (drive.data / name).chmod(mode)
    drive.data.chmod(0o755)
    assert guest.read_all("disk/public")[0] == b"public"
    with pytest.raises(Refused, match="cannot read disk/private as nobody: Permission denied"):
        guest.read_all([("disk/public", 0, 1), ("disk/private", 0, 1)])
    for name in ("public", "new"):
        with pytest.raises(Refused, match="Permission denied"):
            guest.write_all(f"disk/{name}", None, CREATE, b"x")
    assert (drive.data / "public").read_text() == "public"
    assert Library(drive).read_all("disk/private")[0] == b"private"


def test_a_task_waits_for_a_slot_and_a_plain_read_does_not(library):
    with concurrent.futures.ThreadPoolExecutor() as pool:
        with library.opened("disk/noise", "pass-through"):
            with library.opened("disk/noise", "pass-through"):
                third = pool.submit(library.read_all, "disk/noise", "pass-through")
                assert library.read_all("disk/noise")[0] == NOISE
                assert concurrent.futures.wait([third], timeout=1.2).not_done
            assert third.result(timeout=60)[0] == NOISE


def test_a_reader_that_stops_holds_the_drive_back(drive, library):
    def read_bytes():
        return sum(int(Path(f"/proc/{pid}/io").read_text().split()[1])
                   for pid in descendants(drive.rig.process.pid)[:1])

    with open(drive.data / "large", "wb") as large:
        large.truncate(1 << 30)
    before, seen = read_bytes(), []
    with library.opened("disk/large"):
        wait_until(lambda: seen.append(read_bytes()) or seen[-1] > before + (1 << 20)
                   and seen[-6:] == seen[-1:] * 6, "the drive to stop reading")
    assert seen[-1] - before < 17 << 20


def test_a_function_of_ones_own_runs_on_either_side_and_in_a_chain(drive):
    flags = ["--functions-dir", drive.functions, "--page=4KiB"]
    file = drive.data / "own"
    run(*drive.command("generate", "long-lines", "--output", file, "--size=100KiB", *flags))
    lines = sum(len(line) > 72 for line in file.read_text().splitlines())
    for placement in ("host", "filter", "dynamic"):
        done = drive.offload("long-lines", [file], "--placement", placement, *flags, width=72)
        assert done["result"] == {"lines": lines} and lines > 0
    done = drive.offload("long-lines,grep", [file], "--placement=drive", width=72, pattern="x")
    assert done["result"] == {"lines": lines}
    (drive.functions / "broken.so").write_text("no object")
    assert "cannot load it" in drive.refusal("broken", [file], "--placement=drive")


def test_a_function_can_only_compute(drive):
    done = drive.offload("unruly", ["disk/text"], "--placement=drive", path=drive.data / "text")
    assert done["result"] == dict.fromkeys(
        ["open", "early", "stat", "unlink", "socket", "signal", "environment", "memory"], 0)


@pytest.mark.parametrize("deed, message", [
    ("crash", "its process was killed by SIGABRT"), ("scribble", "its process"),
    ("hang", "it did not return within 1 s"), ("flood", "it wrote too much"),
    ("babble", "its result is not a JSON object")])
def test_a_misbehaving_function_fails_its_own_task_alone(drive, library, deed, message):
    with library.opened("disk/noise", "pass-through") as other:
        flags = ["--timeout=1s"] if deed == "hang" else []
        assert f"unruly: {message}" in drive.refusal("unruly", ["disk/text"], "--placement=drive",
                                                     *flags, expect=1, deed=deed)
        assert b"".join(map(bytes, library.chunks(other))) == NOISE
    wait_until(lambda: not cells(drive), "the function's process to end")


def test_a_function_has_no_privilege_and_ends_with_its_host(drive):
    command = drive.command("unruly", "--input=disk/text", "--placement=drive", "--param=deed=hang")
    with subprocess.Popen(map(str, command), stderr=subprocess.PIPE, text=True) as host:
        status = Path(f"/proc/{wait_until(lambda: cells(drive), 'the function')[0]}/status")
        fields = dict(line.split(":") for line in status.read_text().splitlines())
        host.send_signal(signal.SIGINT)
        assert "interrupted" in host.stderr.read() and host.wait() == 1
    assert "0" not in fields["Uid"].split() and int(fields["CapEff"], 16) == 0
    assert (int(fields["Seccomp"]), int(fields["NoNewPrivs"])) == (2, 1)
    wait_until(lambda: not cells(drive), "the function's process to end")


def test_the_runtime_comes_back_after_a_crash(drive):
    def answers():
        try:
            return Library(drive).read_all("disk/text")[0]
        except Refused:
            return None

    for pid in descendants(drive.rig.process.pid):
        os.kill(pid, signal.SIGKILL)
    assert wait_until(answers, "the runtime").startswith(b"short")
