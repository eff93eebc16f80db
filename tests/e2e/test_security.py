"""docs/security.md, tried against real agents on loopback."""
import contextlib
import json
import os
import re
import socket
import ssl
import warnings
from pathlib import Path

import pytest

from support.api import Rig
from support.kvserver import Client
from support.programs import AGENT, ROOT, mbwuctl, run, wait_until

ROUTES = re.findall(r'\{"([\w/-]+)", ROUTE_', (ROOT / "agent/api/routes.c").read_text())
PREPARE, LOAD, SERVE = 1, 2, 3
READY, DONE, FAILED = 3, 8, 9
WORKLOAD = [{1: "recordcount", 2: "10"}]
AWKWARD = 'a b"\\$(touch planted)`touch planted`;*#\'<Plugin>'


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("rig"), emulation=False).running() as running:
        yield running


def message(reply):
    return reply[1][0].decode()


def is_closed(connection):
    connection.setblocking(False)
    try:
        return connection.recv(1) == b""
    except BlockingIOError:
        return False
    except ConnectionResetError:
        return True


def command_lines_and_environments(pid):
    """Of the process and all its descendants."""
    found = b""
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        folder = Path(f"/proc/{pid}")
        found = (folder / "cmdline").read_bytes() + (folder / "environ").read_bytes()
        for children in folder.glob("task/*/children"):
            found += b"".join(map(command_lines_and_environments, children.read_text().split()))
    return found


def test_the_default_address_is_loopback(tmp_path):
    (tmp_path / "agent.yaml").write_text("state_dir: state\n")
    assert "127.0.0.1:7420" in run(AGENT, "--check", "--config", tmp_path / "agent.yaml").stdout


@pytest.mark.parametrize("listen", ["0.0.0.0:0", "[::]:0"])
@pytest.mark.parametrize("missing", [["tls"], ["token_file"], ["tls", "token_file"]])
def test_beyond_loopback_needs_a_token_and_tls(tmp_path, listen, missing):
    rig = Rig(tmp_path, listen=listen, **dict.fromkeys(missing))
    done = run(AGENT, "--check", "--config", rig.config, expect=2)
    assert "without a token and TLS" in done.stderr


@pytest.mark.root
def test_every_address_is_served_only_with_both(tmp_path):
    rig = Rig(tmp_path, listen="0.0.0.0:0")
    with rig.running("unshare", "--net"):
        assert rig.url.startswith("https://0.0.0.0:")
    rig.configure(tls=None)
    assert not run("unshare", "--net", AGENT, "--config", rig.config, expect=2).stdout


def test_every_route_checks_the_token(rig):
    assert len(ROUTES) > 10
    last = "1" if rig.token[-1] == "0" else "0"
    wrong = [None, "", "Bearer ", rig.token, f"Basic {rig.token}", f"Bearer {rig.token[:-1]}",
             f"Bearer {rig.token}0", f"Bearer {rig.token[:-1]}{last}", f"Bearer {rig.token * 2}"]
    for route in [*ROUTES, "no/such/route"]:
        for offered in wrong:
            status, reply = rig.post(route, headers={"Authorization": offered})
            assert status == 401 and rig.token[:16] not in message(reply), (route, offered)
        assert rig.post(route)[0] != 401
    assert rig.post("describe", headers={"Authorization": None}, method="GET")[0] == 401


def test_a_connection_that_showed_the_token_must_show_it_again(rig):
    with contextlib.closing(rig.connect()) as connection:
        assert rig.post("clock", connection=connection)[0] == 200
        assert rig.post("clock", headers={"Authorization": None}, connection=connection)[0] == 401


def test_without_a_token_web_pages_are_refused_and_the_owner_is_warned(tmp_path):
    media = {"ssd0": {"device": str(tmp_path / "absent"), "erase": True}}
    with Rig(tmp_path, tls=None, token_file=None, media=media).running() as rig:
        assert rig.post("clock")[0] == 200
        assert rig.post("clock", headers={"Origin": "null"})[0] == 401
        assert rig.post("clock", headers={"Content-Type": "text/plain"})[0] == 415
    assert "every user of this machine can erase 'ssd0'" in rig.log


def test_the_controller_verifies_the_certificate(rig, tmp_path):
    other = Rig(tmp_path)
    token = ["--token-file", rig.token_file]
    done = mbwuctl("status", rig.url, *token, "--ca-file", rig.certificate, "--json")
    assert json.loads(done.stdout)["agents"][0]["error"] is None
    for trust in [], ["--ca-file", other.certificate]:
        assert "not trusted" in mbwuctl("status", rig.url, *token, *trust, expect=1).stderr

    fleet = tmp_path / "fleet.pem"
    fleet.write_text(other.certificate.read_text() + rig.certificate.read_text())
    mbwuctl("status", rig.url, *token, "--ca-file", fleet)
    done = mbwuctl("status", rig.url, "--token-file", other.token_file, "--ca-file", fleet,
                   expect=1)
    assert "refused the token" in done.stderr and other.token not in done.stdout + done.stderr


def test_the_controller_verifies_the_name(tmp_path):
    with Rig(tmp_path, listen="127.0.0.77:0").running() as rig:
        done = mbwuctl("status", rig.url, "--token-file", rig.token_file, "--ca-file",
                       rig.certificate, expect=1)
    assert "not trusted" in done.stderr and "127.0.0.77" in done.stderr


def test_a_password_in_a_url_is_refused_and_not_repeated():
    done = mbwuctl("status", "https://me:swordfish@127.0.0.1:1", expect=2)
    assert "token_file" in done.stderr and "swordfish" not in done.stderr


def test_tls_before_1_2_and_plain_http_get_no_answer(rig):
    context = ssl.create_default_context(cafile=rig.certificate)
    context.set_ciphers("ALL:@SECLEVEL=0")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        context.minimum_version = context.maximum_version = ssl.TLSVersion.TLSv1_1
    with socket.create_connection(("127.0.0.1", rig.port)) as plain, pytest.raises(OSError):
        context.wrap_socket(plain, server_hostname="localhost")
    done = mbwuctl("status", f"http://127.0.0.1:{rig.port}", expect=1)
    assert "cannot reach" in done.stderr


@pytest.mark.parametrize("headers, status", [
    ({"Content-Length": str(2**20 + 1)}, 413),
    ({"Content-Length": str(2**63)}, 413),
    ({"Content-Length": "100", "Authorization": None}, 401),
    ({"Transfer-Encoding": "chunked"}, 411),
])
def test_a_request_is_refused_before_its_body_is_sent(rig, headers, status):
    assert rig.post("clock", None, headers)[0] == status


def test_the_limits_of_body_and_headers(rig):
    assert rig.post("clock", {15: bytes(2**20 - 4)})[0] == 200
    with contextlib.suppress(OSError):
        assert rig.post("clock", headers={"Padding": "x" * 40000})[0] == 431
    assert rig.post("job/start", b"\x3a\x7f")[0] == 400
    assert rig.post("clock")[0] == 200


def test_no_message_can_nest_without_end():
    for proto in ROOT.glob("common/*.proto"):
        text = re.sub("//.*", "", proto.read_text())
        bodies = dict(re.findall(r"^message (\w+) (\{\}|\{.*?^\})", text, re.M | re.S))

        def depth(name, above=0):
            assert above < 8, f"{proto.name}: {name}"
            inner = set(re.findall(r"(\w+) \w+ = \d+", bodies[name])) & set(bodies)
            return 1 + max((depth(part, above + 1) for part in inner), default=0)
        assert 0 < max(map(depth, bodies)) <= 8


def test_idle_strangers_make_room_for_a_controller(rig):
    with contextlib.ExitStack() as stack:
        old = stack.enter_context(contextlib.closing(rig.connect()))
        rig.post("clock", connection=old)
        strangers = [stack.enter_context(socket.create_connection(
            ("127.0.0.1", rig.port), source_address=(f"127.0.0.{1 + i % 10}", 0)))
            for i in range(300)]
        assert rig.post("clock")[0] == 200
        assert rig.post("clock", connection=old)[0] == 200
        wait_until(lambda: sum(not is_closed(s) for s in strangers) <= 64, "strangers to go")


def test_a_connection_too_many_is_told_so(tmp_path):
    with Rig(tmp_path).running() as rig, contextlib.ExitStack() as stack:
        held = [stack.enter_context(contextlib.closing(rig.connect())) for _ in range(32)]
        assert {rig.post("clock", connection=connection)[0] for connection in held} == {200}
        status, reply = rig.post("clock")
        assert status == 503 and "32 connections" in message(reply)
        held[0].close()
        wait_until(lambda: rig.post("clock")[0] == 200, "the place to be free")


def test_a_controller_can_name_only_what_the_configuration_lists(rig, tmp_path):
    for name in str(tmp_path), "..", ".", AWKWARD, "%s%n":
        status, reply = rig.post("medium/inspect", {1: 1, 2: name})
        assert status == 422 and "has no medium named" in message(reply)
        status, reply = rig.post("session/open", {2: 10**10, 3: 10**9, 4: name})
        assert status != 200 and "has no meter named" in message(reply)
    status, reply = rig.post("medium/inspect", {1: 1, 3: 1 << 30})
    assert status == 422 and "emulation: false" in message(reply)


@pytest.mark.parametrize("name", ['a"\nLoadPlugin exec', "../up", "a b", "$(id)"])
def test_a_meters_name_must_be_plain(tmp_path, name):
    rig = Rig(tmp_path, meters={name: {"type": "rapl"}})
    assert "a meter's name is" in run(AGENT, "--check", "--config", rig.config, expect=2).stderr


@pytest.mark.aarch64
def test_a_session_with_awkward_names_stays_in_its_folder_and_keeps_its_secrets(
        tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    medium, outside = tmp_path / "medium" / AWKWARD, tmp_path / "outside"
    medium.mkdir(parents=True)
    secret, password = "secret-" + os.urandom(8).hex(), "password-" + os.urandom(8).hex()
    meter = {"type": "tasmota", "url": "http://127.0.0.1:1", "user": "me", "password": password}
    rig = Rig(tmp_path / AWKWARD, media={"../" + AWKWARD: {"directory": str(medium)}},
              meters={"wall": meter})
    store = {2: "../../../outside/" + AWKWARD, 4: f"wal_dir={outside};db_log_dir={outside}"}
    with rig.running():
        rig.ask("session/open", {1: AWKWARD + "\n\x1b[2J", 2: 300 * 10**9, 3: 10**8, 4: "wall"})
        rig.ask("medium/claim", {1: 1, 2: "../" + AWKWARD})
        assert rig.run_job({1: 1, 2: PREPARE, 3: 1, 5: "none"}, DONE)[0] == DONE
        assert rig.run_job({1: 2, 2: LOAD, 3: 1, 7: store, 8: WORKLOAD}, DONE) == (DONE, "")
        assert rig.run_job({1: 3, 2: SERVE, 3: 1, 7: store}, READY)[0] == FAILED
        kind, address = rig.run_job({1: 4, 2: SERVE, 3: 1, 7: store, 11: secret}, READY)
        assert kind == READY and address.startswith("127.0.0.1:")

        with contextlib.closing(Client(int(address.split(":")[1]))) as client:
            assert client.call("GET", "key").startswith("NOAUTH")
            assert client.call("AUTH", secret) == "OK"
            assert client.call("GET", "key") is None
        with contextlib.closing(Client(int(address.split(":")[1]))) as client:
            assert client.call("AUTH", rig.token) != "OK"
        assert rig.post("session/poll", headers={"Mbwu-Session": "another"})[0] == 409
        assert rig.post("session/open", {2: 10**10, 3: 10**9}, {"Mbwu-Session": "other"})[0] == 409

        news = wait_until(lambda: [s for s in rig.ask("session/poll").get(3, []) if b"wall" in s],
                          "the meter's complaint, which comes through collectd")
        status = mbwuctl("status", rig.url, "--token-file", rig.token_file, "--ca-file",
                         rig.certificate).stdout
        assert "held by a b" in status and "\x1b" not in status
        seen = command_lines_and_environments(rig.process.pid)
        assert b"mbwu-kvserver" in seen and b"collectd" in seen
        seen += b"".join(news) + status.encode() + repr(rig.ask("describe")).encode()
        seen += b"".join(path.read_bytes() for path in medium.rglob("*") if path.is_file())
        for path in (rig.folder / "state").rglob("*"):
            if path.is_file() and path.stat().st_mode & 0o044:
                seen += path.read_bytes()
    seen += rig.log.encode()
    assert [word for word in (secret, password, rig.token) if word.encode() in seen] == []
    assert not outside.exists() and not list(tmp_path.rglob("planted"))
    assert not list(medium.iterdir())


def test_the_product_has_no_way_to_a_shell():
    imports = run("nm", "--dynamic", "--undefined-only", *AGENT.parent.glob("mbwu*"),
                  *AGENT.parent.parent.glob("lib/mbwu/*.so")).stdout
    names = {line.split()[-1].split("@")[0] for line in imports.splitlines() if line}
    assert "execve" in names and not names & {"system", "popen", "wordexp", "execvp", "execlp"}
