"""`make install` and the packages, used outside the checkout."""
import os
import re
import shutil
from pathlib import Path

import pytest

from support.installed import depends, field, run_small_campaign, unpack
from support.programs import ROOT, run


def files_under(folder):
    return {str(path.relative_to(folder)).removesuffix(".gz")
            for path in folder.rglob("*") if path.is_file()}


def commands(made):
    listed = run(made.prefix / "bin/mbwuctl", "--help").stdout.split("Commands:\n")[1]
    return [line.split()[0] for line in listed.split("\n\n")[0].splitlines()]


def complete(made, line):
    words = line.split(" ")
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1));' \
             '_mbwu "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"'
    return run("bash", "-c", script, made.prefix / "share/bash-completion/completions" / words[0],
               made.prefix / "bin" / words[0], *words[1:]).stdout.split()


def test_a_campaign_runs_from_make_install(made, tmp_path):
    run_small_campaign(made.prefix / "bin/mbwuctl", tmp_path)


def test_a_campaign_runs_from_the_packages(made, tmp_path):
    usr = unpack([made.agent, made.controller], tmp_path / "root")
    run_small_campaign(usr / "bin/mbwuctl", tmp_path)


def test_the_packages_share_no_file_and_leave_none_out(made, tmp_path):
    agent = files_under(unpack([made.agent], tmp_path / "agent"))
    controller = files_under(unpack([made.controller], tmp_path / "controller"))
    assert not agent & controller and files_under(made.prefix) <= agent | controller
    assert {"bin/mbwu-agent", "bin/mbwu-kvserver", "lib/mbwu/mbwu.so",
            "lib/systemd/system/mbwu-agent.service", "share/man/man8/mbwu-agent.8"} <= agent
    stock = {f"share/mbwu/workloads/{name}.properties" for name in [*"abcdef", "mbwu"]}
    assert {"bin/mbwuctl", *stock} <= controller


def test_the_packages_name_what_they_need(made):
    listed = re.findall("^run (.*)", (ROOT / "mk/packages.txt").read_text(), re.M)
    assert {*" ".join(listed).split(), "libc6"} <= depends(made.agent)
    for package, library in (made.agent, "libmicrohttpd"), (made.controller, "libsqlite3"):
        assert any(name.startswith(library) for name in depends(package))
    assert field(made.controller, "Recommends") == f"mbwu-agent (= {field(made.agent, 'Version')})"
    assert field(made.agent, "Recommends") == "open-iscsi"
    assert re.fullmatch(r"[\d.]+\+(deb|ubuntu)[\w.]+", field(made.agent, "Version"))


def test_the_controller_alone_says_what_a_local_agent_needs(made, tmp_path):
    usr = unpack([made.controller], tmp_path)
    if shutil.which("mbwu-agent", path="/usr/bin:/usr/sbin"):
        pytest.skip("this machine has an agent installed")
    done = run(usr / "bin/mbwuctl", "status", "local", env={"PATH": "/usr/bin"}, expect=1)
    assert "needs mbwu-agent" in done.stderr


def test_every_command_has_a_page_with_all_the_words_of_its_help(made):
    programs = [[name] for name in ("mbwuctl", "mbwu-agent", "mbwu-kvserver")]
    assert {"run", "status", "pts", "ycsb", "bep"} <= set(commands(made))
    for argv in programs + [["mbwuctl", command] for command in commands(made)]:
        page = run("man", "--warnings", "-M", made.prefix / "share/man", "-".join(argv),
                   env={**os.environ, "LC_ALL": "C.UTF-8", "MANWIDTH": "120"})
        assert "SYNOPSIS" in page.stdout and not page.stderr, argv
        said = run(made.prefix / "bin" / argv[0], *argv[1:], "--help").stdout
        words = set(re.findall(r"-*\w[\w-]*", said)) - {"Usage", "usage", "or"}
        assert [word for word in words if word not in page.stdout] == [], argv


def test_completion(made):
    assert complete(made, "mbwuctl ") == sorted(commands(made))
    assert complete(made, "mbwuctl status --t") == ["--token-file"]
    assert complete(made, "mbwuctl campaign.yaml --res") == ["--resume"]
    assert complete(made, "mbwuctl pts --profile ") == ["client", "enterprise"]
    assert complete(made, "mbwuctl pts w") == ["wsat"]
    assert complete(made, "mbwuctl ycsb l") == ["load"]
    assert complete(made, "mbwuctl ycsb run ro") == ["rocksdb"]
    assert complete(made, "mbwuctl report ") == []
    assert complete(made, "mbwu-agent --in") == ["--init"]
    assert complete(made, "mbwu-kvserver --caching ") == ["normal", "off"]


def test_systemd_accepts_the_unit(made):
    unit = made.prefix / "lib/systemd/system/mbwu-agent.service"
    assert "mbwu" not in run("systemd-analyze", "verify", "--man=no", unit).stderr
    assert f"ExecStart={made.prefix}/bin/mbwu-agent " in unit.read_text()
    assert "\nDelegate=yes\n" in unit.read_text()


@pytest.mark.root
@pytest.mark.parametrize("variable", ["mbwu_packages", "mbwu_bundles"])
def test_the_playbook_makes_a_rig_that_a_controller_reaches(made, tmp_path, variable):
    shutil.copytree(made.debs if variable == "mbwu_packages" else made.bundles, tmp_path / "files")
    shutil.copytree(made.prefix / "share/mbwu/ansible", tmp_path / "ansible")
    here = Path(__file__).parent
    shutil.copy(here / "deploy-rig", tmp_path)
    run(here / "scratch-root", tmp_path, "./deploy-rig", variable, timeout=1200)

    def log(name):
        return (tmp_path / f"{name}.log").read_text()
    token = (tmp_path / "credentials/localhost/token").read_text().strip()
    assert re.search(r"changed=[1-9].* failed=0", log("first")) and token not in log("first")
    assert re.search(r"changed=0 .* failed=0", log("again"))
    assert (tmp_path / "credentials/localhost").stat().st_mode & 0o777 == 0o700
    assert log("enabled") == "enabled\n"
    assert "localhost:7420" in log("status") and "scratch" in log("status")
    assert log("left") == "" or variable == "mbwu_bundles"
