"""What a user meets under systemd: a login session, sudo, and `systemctl daemon-reload`."""
import json
import shlex
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
import yaml

from support.api import Rig
from support.campaigns import Site, descendants
from support.programs import BUILD, ROOT, run, wait_until

CGROUPS = Path("/sys/fs/cgroup")
USER, USER_ID = "mbwu-tester", 42420


@pytest.fixture(scope="module")
def home():
    """The home of a new user who may use sudo. It has a copy of the build."""
    folder = Path(tempfile.mkdtemp(dir="/run"))
    for part in "bin", "lib":
        shutil.copytree(BUILD / part, folder / part)
    shutil.copy(ROOT / "mk/demo", folder / "run-demo")
    run("chown", "-R", f"{USER_ID}:{USER_ID}", folder)
    with open("/etc/passwd", "a") as users, open("/etc/group", "a") as groups:
        users.write(f"{USER}:*:{USER_ID}:{USER_ID}::{folder}:/bin/sh\n")
        groups.write(f"{USER}:*:{USER_ID}:\n")
    rules = Path("/etc/sudoers")
    rules.unlink(missing_ok=True)
    rules.write_text(f"Defaults !fqdn, env_file=/etc/sudo.env\n{USER} ALL=(ALL) NOPASSWD: ALL\n")
    rules.chmod(0o440)
    Path("/etc/sudo.env").touch()
    # The host's profile sets up the host's tools.
    Path("/etc/profile").write_text("")
    return folder


def login(*command):
    return ["runuser", "--login", USER, "--command", shlex.join(map(str, command))]


def shortened_demo():
    """Only what decides the duration is changed. A guest without KVM needs more CPU."""
    demo = yaml.safe_load((ROOT / "workloads/examples/demo.yaml").read_text())
    demo["workload"].setdefault("properties", {})["recordcount"] = 300
    demo["measure"] = {"threads": [2], "round": "1s", "max_rounds": 3, "warmup": "0s",
                       "caching": "off", "age": "none"}
    demo.update(precondition="none", setups=["integrated"],
                timeouts={"outage": "200s", "stall": "200s", "lease": "400s"})
    for platform in demo["platforms"].values():
        platform.pop("setups", None)
        platform["media"]["emulated"]["count"] = 1
        if "emulate" in platform:
            platform["emulate"]["cpus"] = 0.5
    return demo


def limits_of_a_running_board():
    """Gives each limit's file and contents, while a store runs under a CPU quota."""
    time.sleep(0.5)  # looking often would take much of the guest's CPU
    try:
        for group in CGROUPS.glob("user.slice/*/mbwu-agent-*.scope/mbwu-*-store-*"):
            limits = {group / name: (group / name).read_text()
                      for name in ("cpu.max", "memory.max", "io.max")}
            if limits[group / "memory.max"] != "max\n" and (group / "cgroup.procs").read_text():
                return limits
    except OSError:  # the group was just being made or removed
        pass
    return None


def test_a_login_session_has_no_io_controller(home):
    session = run(*login("sudo", "sh", "-c", "s=$(cut -d: -f3 /proc/self/cgroup); "
                         f"echo $s $(cat {CGROUPS}$s/cgroup.controllers)"), timeout=600)
    folder, *controllers = session.stdout.split()
    assert f"user-{USER_ID}.slice/session-" in folder and "io" not in controllers


def test_the_demo_runs_from_a_login_session_and_keeps_its_limits_across_a_reload(home, tmp_path):
    (home / "demo.yaml").write_text(yaml.safe_dump(shortened_demo(), sort_keys=False))
    site = Site(tmp_path)
    # The guest's /var/tmp is an overlay, on which a loop device cannot do direct I/O.
    Path("/etc/sudo.env").write_text(f"TMPDIR={site.environment['TMPDIR']}\n")
    with subprocess.Popen(login("./run-demo", home, "demo.yaml"), stdin=subprocess.DEVNULL) as demo:
        limits = wait_until(lambda: demo.poll() is not None or limits_of_a_running_board(),
                            "the board's store", timeout=1000)
        assert demo.poll() is None
        # While the controller is frozen, the run cannot move on to other limits.
        controller, = descendants(demo.pid, "mbwuctl")
        session = Path(f"/proc/{controller}/cgroup").read_text().strip().rpartition("/")[2]
        run("systemctl", "freeze", session, timeout=600)
        try:
            run("systemctl", "daemon-reload", timeout=600)
            after = {path: path.read_text() for path in limits}
        finally:
            run("systemctl", "thaw", session, timeout=600)
        assert demo.wait(1000) == 0
    assert after == limits
    quota, _, caps = limits.values()
    assert quota == "50000 100000\n" and "riops=" in caps
    results = json.loads((home / "demo/results.json").read_text())
    assert results["complete"] and all(result["wops"] > 0 for result in results["results"])
    assert (home / "demo/report.html").owner() == USER
    site.assert_clean()


def cgroup_of_agent(folder, *prefix):
    with Rig(folder).running(*prefix) as rig:
        place = Path(f"/proc/{rig.process.pid}/cgroup").read_text().strip()
    return place.rpartition("/")[2], rig.log


def test_an_agent_stays_in_a_unit_that_is_delegated(tmp_path):
    assert cgroup_of_agent(tmp_path, "systemd-run", "--quiet", "--scope", "--unit=given",
                           "--property=Delegate=yes") == ("given.scope", "")


def test_an_agent_does_not_escape_a_limit_that_the_user_set(tmp_path):
    unit, log = cgroup_of_agent(tmp_path, "systemd-run", "--quiet", "--scope", "--unit=limited",
                                "--property=MemoryMax=1G")
    assert unit == "limited.scope" and "memory.max" in log and "Delegate=yes" in log


def test_an_agent_without_root_gets_a_scope_from_its_user_s_manager(home):
    script = ("echo 0123456789abcdef0123456789abcdef | bin/mbwu-agent --one-time >greeting & "
              "until [ -s greeting ] || ! kill -0 $!; do sleep 0.2; done; "
              "cat /proc/$!/cgroup; kill $!; wait $!")
    place = run(*login("sh", "-c", script), timeout=600).stdout
    assert f"user@{USER_ID}.service/app.slice/mbwu-agent-" in place
