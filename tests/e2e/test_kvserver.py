"""mbwu-kvserver as its users meet it: the command line, Redis' own tools, and raw RESP."""
import os
import re
import resource
import socket
from pathlib import Path

import pytest

from support.kvserver import ReplyError, encode, kvserver
from support.programs import KVSERVER, run, wait_until


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with kvserver(tmp_path_factory.mktemp("db"), "--options", "block_cache=64M") as running:
        yield running


def redis_tool(name, server, *arguments, **options):
    return run(name, "-h", "127.0.0.1", "-p", server.port, *arguments, **options)


def assert_closed(client):
    with pytest.raises((EOFError, ConnectionResetError)):
        client.read()


def test_help_and_version():
    assert "--secret-file" in run(KVSERVER, "--help").stdout
    assert re.fullmatch(r"mbwu-kvserver [\d.]+ \(RocksDB [\d.]+\)\n",
                        run(KVSERVER, "--version").stdout)


@pytest.mark.parametrize("arguments, message", [
    (["--colour"], "unknown option '--colour'"),
    (["extra"], "unexpected argument 'extra'"),
    (["--table"], "--table needs a value"),
    (["--caching", "on"], "normal or off"),
    (["--engine", "lmdb"], "no engine 'lmdb'"),
    (["--listen", "7420"], "not HOST:PORT"),
    (["--options", "blok_size=1"], "no option 'blok_size'"),
    (["--options-file", "missing.ini"], "missing.ini"),
    (["--options-file", "bad.ini"], "bad.ini:2: use_fsync"),
    (["--secret-file", "bad.ini"], "must hold one line"),
    (["--must-exist"], "holds no RocksDB store"),
])
def test_bad_input_is_refused_before_anything_is_made(tmp_path, arguments, message):
    (tmp_path / "bad.ini").write_text("[DBOptions]\nuse_fsync=maybe\n")
    done = run(KVSERVER, "--dir", "db", "--listen", "127.0.0.1:0", *arguments, expect=2,
               cwd=tmp_path)
    assert message in done.stderr and done.stdout == ""
    assert not (tmp_path / "db").exists()


def test_a_port_in_use_is_a_failure(server, tmp_path):
    done = run(KVSERVER, "--dir", tmp_path, "--listen", f"127.0.0.1:{server.port}", expect=1)
    assert "Address already in use" in done.stderr


def test_an_options_file_from_windows_applies_but_for_its_paths(tmp_path):
    options = tmp_path / "options.ini"
    options.write_text(f'[DBOptions]\r\nwal_dir={tmp_path}/wal\r\n[CFOptions "default"]\r\n'
                       'write_buffer_size=3333333\r\n', encoding="utf-16")
    with kvserver(tmp_path / "db", "--options-file", options) as server:
        assert server.connect().call("SET", "k", "v") == "OK"
    assert "options.ini:2: wal_dir=" in server.stderr and not (tmp_path / "wal").exists()
    assert "write_buffer_size=3333333" in max(tmp_path.glob("db/OPTIONS-*")).read_text()


def test_acknowledged_writes_outlast_a_kill_and_a_stop(tmp_path):
    with kvserver(tmp_path, "--sync", "--table", "t") as server:
        client = server.connect()
        assert client.call("SET", "a", "1") == "OK"
        assert client.counters()["sync_wait_s"] > 0
        server.process.kill()
    with kvserver(tmp_path, "--must-exist", "--table", "t") as server:
        assert server.connect().call("SET", "b", "2") == "OK"
        server.connect().send(b"*2\r\n$3\r\nGE")
    assert server.process.returncode == 0
    with kvserver(tmp_path, "--must-exist", "--table", "t") as server:
        assert server.connect().call("MGET", "a", "b") == [b"1", b"2"]


def test_redis_cli(server):
    script = ["PING", "SET c1 'one two'", "MSET c2 2 c3 3", "GET c1", "DEL c2 c9", "EXISTS c1 c2",
              "MGET c3 c2", "RANGE c1 2"]
    said = redis_tool("redis-cli", server, input="\n".join(script)).stdout.splitlines()
    assert said == ["PONG", "OK", "OK", "one two", "1", "1", "3", "", "c1", "one two", "c3", "3"]
    assert "mbwu_blocks_asked:" in redis_tool("redis-cli", server, "INFO").stdout
    piped = redis_tool("redis-cli", server, "--pipe", input=encode("SET", "p", "q").decode() * 99)
    assert "errors: 0, replies: 99" in piped.stdout


@pytest.mark.parametrize("pipeline", [1, 16])
def test_redis_benchmark(server, pipeline):
    client = server.connect()
    before = client.counters()["gets"]
    done = redis_tool("redis-benchmark", server, "-t", "ping,set,get,mset", "-n", 1600, "-c", 10,
                      "-d", 512, "-r", 100, "-P", pipeline, "--csv")
    assert done.stderr == "" and len(done.stdout.splitlines()) == 6
    assert 1600 <= client.counters()["gets"] - before <= 1600 + 10 * pipeline


def test_a_pipeline_is_answered_in_order_however_it_is_cut(server):
    client = server.connect()
    client.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    requests = b"".join(encode("SET", "n", i) + b"\r\nget n\n" for i in range(300)) + b"QUIT\r\n"
    for start in range(0, len(requests), 7):
        client.send(requests[start:start + 7])
    for i in range(300):
        assert (client.read(), client.read()) == ("OK", b"%d" % i)
    assert client.read() == "OK"
    assert_closed(client)


def test_a_bad_command_costs_only_itself(server):
    client = server.connect()
    for words, message in [(["NO\r\n+OK"], "unknown command"), (["GET"], "wrong number"),
                           (["SET", "k", "v", "NX"], "wrong number"),
                           (["MSET", "k", "v", "k"], "wrong number"),
                           (["RANGE", "k", "-1"], "count"), (["RANGE", "k", "10001"], "count"),
                           (["AUTH", "x"], "no secret"), (["SELECT", "1"], "out of range")]:
        reply = client.call(*words)
        assert isinstance(reply, ReplyError) and message in reply
    assert client.call("PING", "still here") == b"still here"


@pytest.mark.parametrize("request_bytes, message", [
    (b"*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$16777216\r\n", "too large"),
    (b"*1026\r\n", "too many arguments"),
    (b"x" * 70000, "too large"),
    (b"POST / HTTP/1.1\r\n\r\nSET k v\r\n", "not HTTP"),
], ids=["value", "arguments", "line", "http"])
def test_a_request_beyond_the_limits_is_refused_at_once(server, request_bytes, message):
    client = server.connect()
    client.send(request_bytes)
    assert message in client.read()
    assert_closed(client)


def test_the_secret_is_needed_for_everything(tmp_path):
    with kvserver(tmp_path, "--secret-file", "/dev/stdin", stdin="s3cret\n") as server:
        client = server.connect()
        for words in (["SET", "k", "v"], ["GET", "k"], ["INFO"], ["PING"], ["SETTLE"], ["X"]):
            assert client.call(*words).startswith("NOAUTH")
        client.send(encode("AUTH", "s3cret") + encode("GET", "k") + encode("SET", "k", "v" * 9999))
        assert [client.read() for _ in range(3)] == ["OK", None, "OK"]

        for wrong in ("", "s3cre", "s3cret\0", "s3creT", "s3cret" * 100):
            stranger = server.connect()
            assert stranger.call("AUTH", wrong).startswith("WRONGPASS")
            assert_closed(stranger)
        assert "too large" in server.connect().call("SET", "k", "v" * 2000)
        assert redis_tool("redis-cli", server, "EXISTS", "k",
                          env={**os.environ, "REDISCLI_AUTH": "s3cret"}).stdout == "1\n"
    assert "s3cret" not in server.stderr


def test_connections_beyond_the_limit_are_refused_until_one_ends(tmp_path):
    def allow_few_files():
        resource.setrlimit(resource.RLIMIT_NOFILE, (60, 60))

    def admitted():
        with socket.create_connection(("127.0.0.1", server.port)) as probe:
            probe.sendall(b"PING\r\n")
            return probe.recv(1) == b"+"

    with kvserver(tmp_path, preexec_fn=allow_few_files) as server:
        clients = [server.connect() for _ in range(30)]
        assert all(client.call("PING") == "PONG" for client in clients)
        assert "max number of clients" in server.connect().read()
        clients[0].close()
        wait_until(admitted, "room for a connection")


def test_a_client_that_does_not_read_stops_only_itself(server):
    def resident_mib():
        status = Path(f"/proc/{server.process.pid}/status").read_text()
        return int(re.search(r"VmRSS:\s*(\d+)", status).group(1)) / 1024

    other, value = server.connect(), os.urandom(256 << 10)
    assert other.call("SET", "large", value) == "OK"
    before_mib, gets = resident_mib(), [other.counters()["gets"]]
    deaf = [server.connect(), server.connect()]
    deaf[0].send(encode("GET", "large") * 1000)
    deaf[1].send(encode("MGET", *["large"] * 1000))

    def stopped():
        gets.append(other.counters()["gets"])
        return len(gets) > 5 and gets[-5] == gets[-1] > gets[0]

    wait_until(stopped, "the server to stop reading for them")
    assert gets[-1] - gets[0] < 400 and resident_mib() - before_mib < 150
    assert other.call("GET", "large") == value
    assert all(deaf[0].read() == value for _ in range(1000))
