"""The guard, on loop devices. Every refusal is checked to have changed no byte."""
import contextlib
import os
import pty
import subprocess

import pytest
import yaml

from support.api import Rig
from support.drives import MIB, loop_over, mounted, new_loop
from support.programs import MBWUCTL, mbwuctl, run

pytestmark = pytest.mark.root


@pytest.fixture
def drive(tmp_path):
    with new_loop(tmp_path, 48 * MIB) as made:
        made.scribble()
        yield made


@contextlib.contextmanager
def asked(drive, question):
    """`pts prepare` on a terminal, once it has put the question. Gives a way to answer."""
    ours, theirs = pty.openpty()
    with subprocess.Popen([MBWUCTL, "pts", "prepare", "--erase", "--device", str(drive)],
                          stdin=theirs, stdout=subprocess.DEVNULL,
                          stderr=subprocess.PIPE) as process:
        said = b""
        while question.encode() not in said:
            said += (more := process.stderr.read1())
            assert more, said

        def answer(text):
            os.write(ours, text.encode())
            rest = process.communicate(timeout=60)[1]
            return process.returncode, (said + rest).decode()
        try:
            yield answer
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)


def test_erasing_must_be_allowed(drive):
    assert "--erase" in drive.refusal("--yes")


def test_without_a_terminal_the_drive_is_listed_and_refused(drive):
    said = drive.refusal("--erase")
    assert all(word in said for word in (str(drive), "48 MiB", "no terminal", "--yes"))


@pytest.mark.parametrize("text, erased", [("yes\n", True), ("y\n", False), ("\n", False)])
def test_only_yes_is_consent(drive, text, erased):
    before = drive.read()
    with asked(drive, "Type 'yes'") as answer:
        assert (answer(text)[0] == 0) == erased == (drive.read() != before)


def test_a_path_that_is_no_device_is_refused_and_nothing_is_created(tmp_path):
    (tmp_path / "file").write_text("data")
    (tmp_path / "dangling").symlink_to("absent")
    for path in ("", "absent", "dangling", "file", "."):
        mbwuctl("pts", "prepare", "--erase", "--yes", "--device", path, expect=2, cwd=tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"file", "dangling"}
    assert (tmp_path / "file").read_text() == "data"


def test_a_mounted_drive_is_refused_by_any_name(drive, tmp_path):
    (tmp_path / "link").symlink_to(drive.path)
    with mounted(drive, tmp_path / "data"):
        drive.path = tmp_path / "link"
        assert f"mounted on {tmp_path}/data" in drive.refusal("--erase", "--yes", "--erase-foreign")


def test_a_drive_that_is_held_exclusively_is_refused(drive):
    with open(os.open(drive.path, os.O_RDONLY | os.O_EXCL)):
        assert "held open exclusively" in drive.refusal()


def test_what_lies_under_or_beside_a_device_in_use_is_refused(drive, tmp_path):
    with loop_over(drive.path) as upper:
        assert f"lies under the loop device {upper.path.name}" in drive.refusal()
    with loop_over(tmp_path / "image-0") as twin, mounted(twin, tmp_path / "data"):
        assert "another loop device over its file" in drive.refusal()


@pytest.mark.parametrize("make, words", [
    (["mkfs.ext4", "-q", "-F"], "ext4"), (["mkswap"], "swap"), (["sfdisk", "-q"], "partition")])
def test_foreign_contents_need_a_second_confirmation(drive, make, words):
    run(*make, drive, input="label: gpt\n,\n")
    said = drive.refusal()
    assert words in said and "--erase-foreign" in said
    before = drive.read()
    with asked(drive, "Type 'yes'") as answer:
        assert answer("yes\nyes\n")[0] != 0 and drive.read() == before
    with asked(drive, "Type 'yes'") as answer:
        assert answer("yes\nerase\n")[0] == 0
    assert drive.prepare()["fill"], "what a fill leaves is not taken for anyone's data"


def test_a_drive_that_changes_after_the_question_is_refused(drive, tmp_path):
    with asked(drive, "Type 'yes'") as answer:
        os.truncate(tmp_path / "image-0", 32 * MIB)
        run("losetup", "--set-capacity", drive)
        before = (tmp_path / "image-0").read_bytes()
        status, said = answer("yes\n")
    assert status != 0 and "not the drive that was confirmed" in said
    assert (tmp_path / "image-0").read_bytes() == before


def test_a_file_system_made_after_the_question_is_refused(drive):
    with asked(drive, "Type 'yes'") as answer:
        run("mkfs.ext4", "-q", "-F", drive)
        before = drive.read()
        status, said = answer("yes\n")
    assert status != 0 and "ext4" in said and drive.read() == before


def configure(site, drive, measure=None, **settings):
    (site.folder / "agent.yaml").write_text(
        yaml.safe_dump({"media": {"ssd": {"device": str(drive), **settings}}}))
    return site.write({"host": {"media": ["ssd"]}}, measure, local_config="agent.yaml",
                      precondition="client", setups=[])


@pytest.mark.parametrize("settings, flags, words", [
    ({}, ["--yes"], "erase: true"), ({"erase": True}, [], "--yes"),
    ({"erase": True, "serial": "S4EV123"}, ["--yes"], "S4EV123")])
def test_a_campaign_passes_the_same_gate(site, drive, settings, flags, words):
    before = drive.read()
    configure(site, drive, **settings).run(*flags, expect=2)
    assert words in site.done.stderr and drive.read() == before and not site.output.exists()


def test_a_campaign_s_file_system_stays_in_the_active_range_and_is_its_own(site, drive):
    before = drive.counters()["discarded"]
    configure(site, drive, erase=True).run("--yes")
    loads = len(site.query("SELECT 1 FROM phases WHERE name = 'precondition'"))
    assert drive.counters()["discarded"] - before == loads * drive.size
    assert drive.read()[36 * MIB:] == bytes(12 * MIB)
    assert drive.prepare()["fill"]


def test_two_campaigns_cannot_hold_one_medium(site, drive):
    configure(site, drive, {"round": "60s"}, erase=True)
    (site.folder / "rig").mkdir()
    rig = Rig(site.folder / "rig", media={"same": {"device": str(drive), "erase": True}})
    with site.started("--yes") as controller, rig.running():
        site.await_row("SELECT 1 FROM points")
        assert "held by another campaign" in mbwuctl(
            "pts", "prepare", "--device", drive, "--erase", "--yes", expect=(1, 2)).stderr
        status, reply = rig.post("medium/inspect", {1: 1, 2: "same"})
        assert status != 200 and b"held by another campaign" in reply[1][0]
        controller.terminate()
        controller.wait(60)


def test_resume_refuses_a_changed_drive(site, drive, tmp_path):
    configure(site, drive, {"round": "60s"}, erase=True)
    with site.started("--yes") as controller:
        site.await_row("SELECT 1 FROM points")
        controller.terminate()
        controller.wait(60)
    with new_loop(tmp_path, 48 * MIB) as other:
        configure(site, other, {"round": "60s"}, erase=True).run("--yes", "--resume", expect=2)
        assert "image-1" in site.done.stderr and other.read() == bytes(other.size)
