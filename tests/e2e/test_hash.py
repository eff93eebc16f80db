"""The hash engine's server: against a plain map, through kills, and on a damaged or full medium."""
import ctypes
import errno
import random
import resource
import signal
import struct
import threading
import zlib

import pytest

from support.drives import MIB, mounted, new_loop
from support.hash_server import hash_server
from support.kvserver import ReplyError, encode, kvserver
from support.programs import KVSERVER, run

CLIENTS = 4
KEYS = 40  # of each client
HEADER_BYTES = 40


def refusal(*arguments, expect=(1, 2)):
    return run(KVSERVER, "--listen", "127.0.0.1:0", *arguments, expect=expect).stderr


def kill(server):
    server.process.kill()
    server.process.wait()


def overwrite(path, offset, data):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(data)


class Model:
    """One client's keys. A write that a kill cut short may have happened or not."""

    def __init__(self, seed, number):
        self.random = random.Random(f"{seed} {number}")
        self.keys = [f"{number}:{key}:".encode() + b"k" * (key % 10 == 0) * 5000
                     for key in range(KEYS)]
        self.values, self.pending, self.fault = {}, None, None

    def check(self, client):
        if self.pending and client.call("GET", self.pending[0]) == self.pending[1]:
            self.values[self.pending[0]] = self.pending[1]
        self.pending = None
        assert client.call("MGET", *self.keys) == [self.values.get(key) for key in self.keys]

    def step(self, client):
        key, choice = self.random.choice(self.keys), self.random.random()
        if choice < 0.25:
            assert client.call("GET", key) == self.values.get(key)
            return
        length = self.random.randrange(self.random.choice([2, 600, 5000, 40_000]))
        value = None if choice < 0.5 else self.random.randbytes(length)
        self.pending = key, value
        assert (client.call("UNLINK", key) == 1 if value is None else
                client.call("SET", key, value) == "OK")
        self.values[key], self.pending = value, None

    def work(self, client, steps, then=lambda: None):
        try:
            for _ in range(steps):
                self.step(client)
        except (EOFError, ConnectionError):
            pass
        except AssertionError as fault:
            self.fault = fault
        then()


@pytest.mark.parametrize("seed, options, flags", [
    (1, "size=4MiB;policy=auto;table=1MiB", ["--sync"]),
    (2, "size=4MiB;block=512", [])])
def test_hash_matches_a_plain_map_through_kills(tmp_path, seed, options, flags):
    """Several times the store's size is written, so space must be reclaimed."""
    models, chooser = [Model(seed, number) for number in range(CLIENTS)], random.Random(seed)
    for life in range(9):
        with hash_server(tmp_path, options, *flags) as server:
            clients = [server.connect() for _ in models]
            for model, client in zip(models, clients):
                model.check(client)
            killed, steps = life % 4 != 3, chooser.randrange(50, 250)
            others = [threading.Thread(target=model.work, args=(client, 10**9 if killed else steps))
                      for model, client in zip(models[1:], clients[1:])]
            for thread in others:
                thread.start()
            models[0].work(clients[0], steps, lambda: killed and kill(server))
            for thread in others:
                thread.join()
        assert [model.fault for model in models] == [None] * CLIENTS
    with hash_server(tmp_path, options) as server:
        for model in models:
            model.check(server.connect())
    assert (tmp_path / "hash.store").stat().st_size <= 4 * MIB


@pytest.mark.parametrize("lost", ["first", "middle", "last"])
def test_hash_drops_a_torn_last_write(tmp_path, lost):
    store, old, new = tmp_path / "hash.store", b"o" * 9000, b"n" * 9000
    with hash_server(tmp_path, "", "--sync") as server:
        assert server.connect().call("MSET", "other", "kept", "k", old, "k", new) == "OK"
        kill(server)
    start = store.read_bytes().index(b"k" + new) - HEADER_BYTES
    overwrite(store, start + {"first": 0, "middle": 4096, "last": 8704}[lost], bytes(512))
    for _ in range(2):
        with hash_server(tmp_path) as server:
            assert server.connect().call("MGET", "k", "other") == [old, b"kept"]


def test_hash_takes_no_value_for_a_record(tmp_path):
    with hash_server(tmp_path) as server:
        client = server.connect()
        assert client.call("SET", "ghost", "boo") == "OK"
        image = (tmp_path / "hash.store").read_bytes()
        record = image[image.index(b"ghostboo") - HEADER_BYTES:][:4096]
        assert client.call("SET", "k", bytes(4096 - HEADER_BYTES - 1) + record) == "OK"
        kill(server)
    image = (tmp_path / "hash.store").read_bytes()
    original, copy = image.index(record), image.rindex(record)
    assert copy > original and copy % 4096 == 0
    overwrite(tmp_path / "hash.store", original, bytes(copy - original))
    with hash_server(tmp_path) as server:
        assert server.connect().call("MGET", "ghost", "k") == [None, None]


def fill(client, value):
    count = 0
    while (reply := client.call("SET", count, value)) == "OK":
        count += 1
    return count, reply


def check_full_store(client):
    count, reply = fill(client, b"v" * 4000)
    assert "the store is full" in reply and count > 400
    assert "the store is full" in client.call("SET", 0, "other")
    assert client.call("MGET", 0, count - 1, count) == [b"v" * 4000] * 2 + [None]
    assert client.call("DEL", *range(count)) == count
    assert fill(client, b"w" * 4000)[0] == count
    return count


def test_hash_when_full_loses_nothing_and_can_still_delete(tmp_path):
    with hash_server(tmp_path, "size=4MiB") as server:
        count = check_full_store(server.connect())
    with hash_server(tmp_path, "size=8MiB") as server:
        client = server.connect()
        assert client.call("GET", count - 1) == b"w" * 4000
        assert client.call("SET", count, "room again") == "OK"
        assert "cannot scan" in client.call("RANGE", "", 1)


def test_hash_refuses_writes_after_one_has_failed(tmp_path):
    with hash_server(tmp_path, preexec_fn=lambda: signal.signal(signal.SIGXFSZ, signal.SIG_IGN),
                     restore_signals=False) as server:
        client = server.connect()
        assert client.call("SET", "k", "kept") == "OK"
        limits = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (MIB, limits[1]))
        assert "cannot write to" in client.call("SET", "k", "lost")
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, limits)
        assert "takes no more writes" in client.call("SET", "other", "v")
        assert client.call("GET", "k") == b"kept"
    with hash_server(tmp_path) as server:
        assert server.connect().call("MGET", "k", "other") == [b"kept", None]


@pytest.fixture
def closed_store(tmp_path):
    with hash_server(tmp_path, "size=4MiB") as server:
        assert server.connect().call("MSET", "a", "first", "b", "second") == "OK"
    return tmp_path / "hash.store"


def refusal_of(store, options=""):
    before = store.read_bytes()
    said = refusal("--engine", "hash", "--dir", store.parent, "--engine-options", options)
    assert store.read_bytes() == before
    return said


def test_hash_notices_damage_and_salvages_on_request(closed_store):
    with hash_server(closed_store.parent) as server:
        overwrite(closed_store, closed_store.read_bytes().index(b"second"), b"S")
        reply = server.connect().call("GET", "b")
        assert isinstance(reply, ReplyError) and "fails its checksum" in reply
    assert "closed with 2 records, and the 1 found" in refusal_of(closed_store)
    with hash_server(closed_store.parent, "salvage=true") as server:
        assert server.connect().call("MGET", "a", "b") == [b"first", None]
    assert "is damaged" in server.stderr


def test_hash_needs_one_sound_superblock(closed_store):
    for copy in (0, 4096):
        overwrite(closed_store, copy + 100, b"x")
        with hash_server(closed_store.parent) as server:
            assert server.connect().call("GET", "b") == b"second"
    overwrite(closed_store, 100, b"x" * 4096)
    assert "superblocks" in refusal_of(closed_store)


def test_hash_refuses_a_later_format(closed_store):
    xxhash = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
    xxhash.restype = ctypes.c_uint64
    rest = struct.pack("<I", 2) + closed_store.read_bytes()[20:4096]
    overwrite(closed_store, 8, struct.pack("<Q", xxhash(rest, len(rest))) + rest)
    assert "format version 2" in refusal_of(closed_store, "salvage=true")


def test_hash_refuses_what_is_not_its_own_whole_file(closed_store):
    assert "was made with block=4096" in refusal_of(closed_store, "block=512")
    with hash_server(closed_store.parent):
        assert "in use" in refusal_of(closed_store)
    closed_store.write_bytes(closed_store.read_bytes()[:2 * MIB])
    assert "cut short" in refusal_of(closed_store)
    closed_store.write_text("someone's notes\n")
    assert "holds no hash store" in refusal_of(closed_store)


def test_hash_and_rocksdb_refuse_each_others_folders(closed_store, tmp_path_factory):
    assert "a store of the hash engine" in refusal("--dir", closed_store.parent)
    assert list(closed_store.parent.iterdir()) == [closed_store]
    with kvserver(folder := tmp_path_factory.mktemp("rocks")):
        pass
    assert "a store of the rocksdb engine" in refusal("--engine", "hash", "--dir", folder)
    assert not (folder / "hash.store").exists()


@pytest.mark.parametrize("arguments, message", [
    (["--must-exist"], "holds no hash store"),
    (["--options", "write_buffer_size=1"], "mean nothing to the hash engine"),
    (["--engine-options", "cores=1000"], "names core 1000"),
    (["--erase"], "only for --device"),
    (["--device", "x"], "not both")])
def test_hash_refuses_bad_flags_before_making_anything(tmp_path, arguments, message):
    assert message in refusal("--engine", "hash", "--dir", tmp_path / "db", *arguments, expect=2)
    assert not (tmp_path / "db").exists()


def test_hash_serves_others_while_one_client_does_not_read(tmp_path):
    value = random.Random(1).randbytes(3 * MIB)
    with hash_server(tmp_path, "", "--secret-file", "/dev/stdin", stdin="s3cret\n") as server:
        slow, stranger, *others = [server.connect() for _ in range(100)]
        assert "NOAUTH" in stranger.call("GET", "k")
        assert [slow.call("AUTH", "s3cret"), slow.call("SET", "k", value)] == ["OK", "OK"]
        slow.send(encode("GET", "k") * 8)
        for number, client in enumerate(others):
            client.send(encode("AUTH", "s3cret") + encode("SET", number, number)
                        + encode("GET", number))
        for number, client in enumerate(others):
            assert [client.read() for _ in range(3)] == ["OK", "OK", str(number).encode()]
        assert [slow.read() == value for _ in range(8)] == [True] * 8


def test_hash_falls_back_to_threads_where_io_uring_is_forbidden(tmp_path):
    seccomp = ctypes.CDLL("libseccomp.so.2")
    seccomp.seccomp_init.restype = ctypes.c_void_p
    allow, fail = 0x7fff0000, 0x50000 | errno.EPERM
    rules = ctypes.c_void_p(seccomp.seccomp_init(allow))
    assert seccomp.seccomp_rule_add(
        rules, fail, seccomp.seccomp_syscall_resolve_name(b"io_uring_setup"), 0) == 0
    with hash_server(tmp_path, "policy=bts",
                     preexec_fn=lambda: seccomp.seccomp_load(rules)) as server:
        client = server.connect()
        assert client.call("MSET", "a", "same", "b", "same") == "OK"
        assert client.call("GET", "b") == b"same"
        client.settle()
        assert client.counters()["duplicate_chunks"] == 1
    assert "each connection gets a thread" in server.stderr


@pytest.mark.root
def test_hash_on_a_raw_device(tmp_path):
    with new_loop(tmp_path, 4 * MIB) as drive:
        drive.scribble()
        with hash_server(drive, "", "--erase", "--yes", "--sync") as server:
            count = check_full_store(server.connect())
            assert "held by another" in refusal("--engine", "hash", "--device", drive)
            kill(server)
        assert drive.read()[-MIB:] == bytes(MIB)
        with hash_server(drive) as server:
            assert server.connect().call("GET", count - 1) == b"w" * 4000
        with hash_server(drive, "", "--erase", "--yes") as server:
            client = server.connect()
            assert client.call("SET", "k", "v") == "OK"
            kill(server)
        with hash_server(drive) as server:
            assert server.connect().call("EXISTS", "k", *range(count)) == 1


@pytest.mark.root
def test_hash_refusals_change_no_byte_of_a_device(tmp_path):
    def said(*flags):
        before = zlib.crc32(drive.read())
        message = refusal("--engine", "hash", "--device", drive, *flags)
        assert zlib.crc32(drive.read()) == before
        return message

    with new_loop(tmp_path, 8 * MIB, "--sector-size", "4096") as drive:
        drive.scribble()
        assert "holds no hash store" in said()
        assert "pass --yes" in said("--erase")
        assert "serial" in said("--erase", "--yes", "--serial", "another")
        assert "none, same-core" in said("--erase", "--yes", "--engine-options", "policy=x")
        assert "sectors of 4096" in said("--erase", "--yes", "--engine-options", "block=512")
        assert "not the drive" in said("--must-exist", "--fingerprint", "another")
        assert "needs --engine hash" in said("--erase", "--yes", "--engine", "rocksdb")
        with mounted(drive, tmp_path / "mount"):
            erasing, opening = said("--erase", "--yes", "--erase-foreign"), said()
            assert "refusing to erase" in erasing and "mounted" in erasing
            assert "refusing to use" in opening and "mounted" in opening
        assert "ext4 file system" in said()
        assert "add --erase-foreign" in said("--erase", "--yes")
        with hash_server(drive, "", "--erase", "--yes", "--erase-foreign") as server:
            assert server.connect().call("SET", "k", "v") == "OK"
        with hash_server(drive) as server:
            assert server.connect().call("GET", "k") == b"v"
