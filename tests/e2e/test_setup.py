"""mbwu-agent --init and --check, and mbwuctl status."""
import json
import stat

import pytest
import yaml

from support.api import Rig
from support.programs import AGENT, free_port, mbwuctl, run

FILES = ["agent.yaml", "certificate.pem", "key.pem", "token"]


def init(folder, *arguments, **options):
    return run(AGENT, "--init", "--config", folder / "agent.yaml", *arguments, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def status(rig, *arguments, **options):
    return mbwuctl("status", rig.url, "--token-file", rig.token_file, "--ca-file", rig.certificate,
                   *arguments, **options).stdout


def test_init_makes_private_files_that_the_agent_accepts(tmp_path):
    folder = tmp_path / "new/rig"
    done = init(folder, umask=0)
    assert sorted(contents(folder)) == FILES
    assert {name: stat.S_IMODE((folder / name).stat().st_mode) for name in FILES} == {
        "agent.yaml": 0o600, "certificate.pem": 0o644, "key.pem": 0o600, "token": 0o600}
    token = (folder / "token").read_text().strip()
    assert len(token) == 64 and token not in done.stdout + done.stderr
    checked = run(AGENT, "--check", "--config", folder / "agent.yaml")
    assert "listen 127.0.0.1:7420" in checked.stdout and not checked.stderr

    init(tmp_path / "other")
    assert all(contents(tmp_path / "other")[name] != contents(folder)[name] for name in FILES[1:])


def test_init_replaces_nothing_and_makes_what_is_missing(tmp_path):
    init(tmp_path)
    before = contents(tmp_path)
    done = init(tmp_path, "--name", "rig.example", "--listen", "0.0.0.0:1")
    assert contents(tmp_path) == before and "made" not in done.stdout
    assert "--name changes nothing" in done.stderr and "--listen changes nothing" in done.stderr

    (tmp_path / "certificate.pem").unlink()
    init(tmp_path, "--name", "rig.example", "--name", "127.0.0.9")
    assert [name for name in FILES if contents(tmp_path)[name] != before[name]] == [FILES[1]]
    shown = run("openssl", "x509", "-text", "-noout", "-in", tmp_path / "certificate.pem").stdout
    for part in "DNS:rig.example", "IP Address:127.0.0.9", "DNS:localhost", "CA:FALSE", "1970":
        assert part in shown
    run(AGENT, "--check", "--config", tmp_path / "agent.yaml")

    (tmp_path / "key.pem").unlink()
    assert "remove it to get a new pair" in init(tmp_path, expect=2).stderr


@pytest.mark.parametrize("arguments, said", [
    (["--name", "a b"], "no host name"),
    (["--listen", "7420"], "HOST:PORT"),
    (["--config", "."], "names a file"),
])
def test_bad_arguments_make_nothing(tmp_path, arguments, said):
    assert said in init(tmp_path / "rig", *arguments, expect=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.root
def test_the_starting_configuration_lists_the_drives_and_none_is_erasable(tmp_path):
    """On a made-up /sys and /dev, in a mount namespace."""
    serials = {"sda": 'S1"\n    erase: true #', "sdb": "0123", "sr0": "EMPTY"}
    for minor, (name, serial) in enumerate(serials.items()):
        disk = tmp_path / "sys/devices" / name
        (disk / "device").mkdir(parents=True)
        (disk / "queue").mkdir()
        for file, text in {"dev": f"240:{minor}", "size": "0" if name == "sr0" else "2097152",
                           "serial": serial, "device/serial": serial, "device/model": "M\n: x",
                           "queue/logical_block_size": "512"}.items():
            (disk / file).write_text(text + "\n")
        for link in f"block/{name}", f"dev/block/240:{minor}":
            (tmp_path / "sys" / link).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "sys" / link).symlink_to(f"/sys/devices/{name}")
    (tmp_path / "dev/disk/by-id").mkdir(parents=True)
    (tmp_path / "dev/sda").touch()
    for link in "wwn-0x5000", "xyz-MODEL_S1":
        (tmp_path / "dev/disk/by-id" / link).symlink_to("../../sda")
    run("unshare", "--mount", "sh", "-ec", 'mount --bind sys /sys; mount --bind dev /dev; "$@"',
        "-",
        AGENT, "--init", "--config", "rig/agent.yaml", cwd=tmp_path)

    media = yaml.safe_load((tmp_path / "rig/agent.yaml").read_text())["media"]
    assert [medium["device"] for medium in media.values()] == [
        "/dev/disk/by-id/xyz-MODEL_S1", "/dev/sdb"]
    assert [medium["erase"] for medium in media.values()] == [False, False]
    assert media["drive0"]["serial"].startswith('S1"') and media["drive1"]["serial"] == "0123"
    assert "2 media" in run(AGENT, "--check", "--config", tmp_path / "rig/agent.yaml").stdout


def test_check_finds_open_secrets_and_a_key_of_another_certificate(tmp_path):
    rig, other = Rig(tmp_path / "rig"), Rig(tmp_path / "other")
    for name in "token", "key.pem", "agent.yaml":
        (rig.folder / name).chmod(0o666)
    assert run(AGENT, "--check", "--config", rig.config).stderr.count("chmod 600") == 3
    rig.certificate.write_text(other.certificate.read_text())
    done = run(AGENT, "--check", "--config", rig.config, expect=2)
    assert "not a certificate and its key" in done.stderr


def test_status_shows_version_media_meters_and_clock(tmp_path):
    media = {"scratch": {"directory": str(tmp_path)}, "gone": {"directory": str(tmp_path / "no")}}
    meters = {"wall": {"type": "tasmota", "url": "http://127.0.0.1:1"}}
    with Rig(tmp_path / "rig", media=media, meters=meters).running() as rig:
        agent, = json.loads(status(rig, "--json"))["agents"]
        text = status(rig)
        rig.open_session("someone")
        held, = json.loads(status(rig, "--json"))["agents"]
        rig.ask("session/poll")
    assert agent["version"] == run(AGENT, "--version").stdout.split()[1]
    assert {m["name"]: m["usable"] for m in agent["media"]} == {"scratch": True, "gone": False}
    assert agent["meters"] == [{"name": "wall", "type": "tasmota", "scope": "wall", "unit": "W"}]
    assert abs(agent["clock_offset_s"]) <= agent["clock_uncertainty_s"] + 0.05
    for part in agent["version"], "scratch", "refused: cannot write", "tasmota", "±", "free":
        assert part in text
    assert held["held_by"] == "someone" and [m["usable"] for m in held["media"]] == [None, None]


def test_status_of_a_campaign_goes_on_past_an_agent_that_is_down(tmp_path):
    down = f"127.0.0.1:{free_port()}"
    with Rig(tmp_path / "rig").running() as rig:
        agents = {"down": f"http://{down}", "up": rig.access, "here": "local"}
        (tmp_path / "campaign.yaml").write_text(yaml.safe_dump({
            "workload": {"file": "a"},
            "platforms": {name: {"agent": agent, "media": {"emulated": {"size": "1GiB"}}}
                          for name, agent in agents.items()}}, sort_keys=False))
        done = mbwuctl("status", tmp_path / "campaign.yaml", "--json", expect=1)
    found = {agent["agent"]: agent for agent in json.loads(done.stdout)["agents"]}
    assert "cannot reach" in found.pop(down)["error"] and down in done.stderr
    assert {name: agent["error"] for name, agent in found.items()} == {
        f"127.0.0.1:{rig.port}": None, "local": None}


@pytest.mark.parametrize("arguments", [[], ["--nonsense"], ["ftp://127.0.0.1"], ["absent.yaml"]])
def test_status_refuses_bad_usage(arguments):
    done = mbwuctl("status", *arguments, expect=2)
    assert done.stderr and not done.stdout
