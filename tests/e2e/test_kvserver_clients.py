"""Current client libraries against both engines, and the handshake that they rely on."""
import filecmp
import json
import os
import shutil

import pytest
import redis

from support.kvserver import encode, kvserver
from support.programs import ROOT, run

SECRET = "open-sesame"
SOURCES = ROOT / "tests/clients"


@pytest.fixture(scope="module")
def node():
    """Runs session.js. The libraries are installed once, at the versions of the lock file."""
    folder = ROOT / "build/node-clients"
    stamp = folder / "installed.json"
    if not stamp.exists() or not filecmp.cmp(stamp, SOURCES / "package-lock.json", shallow=False):
        shutil.copytree(SOURCES, folder, dirs_exist_ok=True)
        run("npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund", cwd=folder, timeout=600)
        shutil.copy(SOURCES / "package-lock.json", stamp)
    environment = {**os.environ, "NODE_PATH": str(folder / "node_modules")}
    return lambda *words, **options: run("node", SOURCES / "session.js", *words, env=environment,
                                         **options)


@pytest.fixture(scope="module", ids=lambda case: f"{case[0]}-{'secret' if case[1] else 'open'}",
                params=[(engine, secret) for engine in ("rocksdb", "hash")
                        for secret in (None, SECRET)])
def server(request, tmp_path_factory):
    engine, secret = request.param
    folder = tmp_path_factory.mktemp("clients")
    (folder / "secret").write_text(SECRET)
    flags = ["--secret-file", folder / "secret"] if secret else []
    with kvserver(folder / "db", "--engine", engine, *flags) as running:
        running.secret = secret
        yield running


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    (folder / "secret").write_text(SECRET)
    with kvserver(folder / "db", "--secret-file", folder / "secret") as running:
        yield running


@pytest.mark.parametrize("library", ["redis", "ioredis", "iovalkey"])
def test_node_libraries_with_their_defaults(server, node, library):
    done = node(library, server.port, *filter(None, [server.secret]))
    assert json.loads(done.stdout) == ["PONG", "OK", "stored", None, [None, "stored"], 1, "tester"]
    assert done.stderr == ""


@pytest.mark.parametrize("library", ["redis", "ioredis", "iovalkey"])
def test_node_libraries_are_told_of_a_wrong_secret(guarded, node, library):
    assert "WRONGPASS" in node(library, guarded.port, "wrong", expect=1, timeout=60).stderr


def test_python_redis(server):
    with redis.Redis("127.0.0.1", server.port, password=server.secret, client_name="py") as client:
        assert client.set("py", "stored") and client.mget("py", "absent") == [b"stored", None]
        assert client.client_getname() == "py" and client.info()["role"] == "master"
        assert client.pipeline(transaction=False).get("py").delete("py").execute() == [b"stored", 1]


def test_redis_cli_in_resp3(server):
    login = ["--no-auth-warning", "-a", server.secret] if server.secret else []
    done = run("redis-cli", "-3", "--no-raw", "-h", "127.0.0.1", "-p", server.port, *login,
               input="GET absent\nCONFIG GET appendonly\n")
    assert done.stdout.splitlines() == ["(nil)", '1# "appendonly" => "yes"'] and not done.stderr


def test_hello_lets_nobody_in_without_the_secret(guarded):
    client = guarded.connect()
    for words in [["HELLO"], ["HELLO", 3], ["HELLO", 3, "SETNAME", "x"], ["CLIENT", "ID"]]:
        assert client.call(*words).startswith("NOAUTH")
    assert client.call("HELLO", 4, "AUTH", "default", SECRET).startswith("NOPROTO")
    assert client.call("HELLO", 3, "AUTH", SECRET).startswith("ERR HELLO takes")
    assert client.call("GET", "k").startswith("NOAUTH")
    assert client.call("HELLO", 3, "AUTH", "other", SECRET).startswith("WRONGPASS")
    assert client.call("GET", "k").startswith("NOAUTH")
    assert client.call("HELLO", 3, "AUTH", "default", SECRET).startswith("WRONGPASS")
    with pytest.raises(EOFError):
        client.read()


def test_hello_chooses_how_a_missing_value_is_spelled(guarded):
    client = guarded.connect()
    for protocol, header, null in [(3, b"%7\r\n", b"_\r\n"), (2, b"*14\r\n", b"$-1\r\n")]:
        client.send(encode("HELLO", protocol, "AUTH", "default", SECRET) + encode("GET", "absent"))
        assert client.replies.readline() == header
        words = [client.read() for _ in range(14)]
        assert dict(zip(words[::2], words[1::2]))[b"proto"] == protocol
        assert client.replies.readline() == null


def test_client_keeps_what_it_is_told_and_promises_nothing_else(guarded):
    client, other = guarded.connect(), guarded.connect()
    assert client.call("AUTH", SECRET) == other.call("AUTH", SECRET) == "OK"
    assert client.call("CLIENT", "ID") != other.call("CLIENT", "ID")
    assert client.call("client", "setinfo", "lib-name", "x" * 255) == "OK"
    assert b" lib-name=" + b"x" * 255 + b" " in client.call("CLIENT", "INFO")
    for name in ["x" * 256, "two words", "a\r\nb"]:
        assert client.call("CLIENT", "SETNAME", name).startswith("ERR a name is")
    assert client.call("CLIENT", "GETNAME") is None
    assert client.call("CLIENT", "TRACKING", "ON").startswith("ERR unknown subcommand")
