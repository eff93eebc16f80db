"""A store remembers what `mbwuctl ycsb` loaded and inserted."""
import pytest

from support.kvserver import kvserver, redis
from support.programs import mbwuctl
from support.ycsb import arguments, figures, ycsb

INSERTS_ONLY = {"readproportion": 0, "insertproportion": 1}


class Store:
    """Runs phases of workload d, on 100 ordered records unless it is told otherwise."""

    def __init__(self, binding, properties, keys, server=None):
        self.binding, self.keys, self.server = binding, keys, server
        self.properties = {"recordcount": 100, "operationcount": 50, "insertorder": "ordered",
                           **properties}

    def __call__(self, phase, expect=0, **more):
        done = mbwuctl(*arguments(phase, self.binding, "-P", "d", **self.properties | more),
                       expect=expect)
        self.figures = figures(done.stdout)
        return done.stderr

    def numbers(self):
        return sorted(int(key[len("user"):]) for key in self.keys())


@pytest.fixture(params=["rocksdb", "resp", "redis"])
def store(request, tmp_path):
    if request.param == "rocksdb":
        def keys():
            with kvserver(tmp_path / "db") as server:
                return server.connect().call("RANGE", "user", 10000)[::2]
        yield Store("rocksdb", {"rocksdb.dir": tmp_path / "db"}, keys)
        return
    with redis(tmp_path) as server:
        client = server.connect()
        yield Store(request.param, {f"{request.param}.port": server.port},
                    lambda: client.call("KEYS", "user*"), client)


on_a_server = pytest.mark.parametrize("store", ["resp", "redis"], indirect=True)


def test_a_second_run_inserts_new_keys(store):
    store("load")
    inserted = 0
    for _ in range(3):
        assert "warning" not in store("run", operationcount=400)
        inserted += int(store.figures["INSERT"]["Return=OK"])
    assert store.numbers() == list(range(100 + inserted))


def test_a_smaller_recordcount_gets_a_warning_and_overwrites_nothing(store):
    store("load")
    assert "loaded with recordcount=100, and this run has 40" in store("run", recordcount=40,
                                                                       **INSERTS_ONLY)
    assert store.numbers() == list(range(150))


@pytest.mark.parametrize("store", ["rocksdb"], indirect=True)
def test_other_mismatches_name_the_loads_values(store):
    store("load")
    assert "loaded with recordcount=100" in store("run", expect=3, recordcount=200)
    assert "insertorder=ordered" in store("run", expect=3, insertorder="hashed")


def test_clients_split_by_insertstart_are_told_of_clientindex(store):
    parts = [{"insertstart": start, "insertcount": 50} for start in (0, 50)]
    for part in parts:
        assert "clientindex" not in store("load", **part)
    for part in parts:
        assert "clientindex" in store("run", **part, **INSERTS_ONLY)
    assert store.numbers() == list(range(200))


def test_each_client_goes_on_from_its_own_inserts(store):
    store("load")
    for index in (0, 1, 1, 0):
        assert "warning" not in store("run", clientcount=2, clientindex=index, **INSERTS_ONLY)
    assert store.numbers() == list(range(300))
    assert "clientcount=2" in store("run", **INSERTS_ONLY)


@on_a_server
def test_a_store_without_notes_is_checked_by_its_records(store):
    store("load", recordcount=1000)
    assert store.server.call("DEL", "mbwu:load") == 1
    assert "warning" not in store("run", recordcount=1000, insertproportion=0)
    assert "about 900 records past recordcount" in store("run", insertproportion=0)


@on_a_server
def test_a_run_goes_on_from_the_first_insert_that_a_killed_run_left_out(store):
    store("load")
    store("run", operationcount=600, **INSERTS_ONLY)
    assert store.server.call("DEL", "mbwu:inserts:0", "user450", "user690") == 3
    assert "about 350 records" in store("run", operationcount=500, **INSERTS_ONLY)
    assert store.numbers() == list(range(950))


@on_a_server
def test_a_note_of_a_later_format_is_not_believed(store):
    store("load")
    store.server.call("SET", "mbwu:inserts:0", "format=2 recordcount=100 clientcount=1 inserted=9")
    assert "not in a format" in store("run", **INSERTS_ONLY)
    assert store.numbers() == list(range(150))


def test_a_workload_file_of_go_ycsb_runs(tmp_path):
    (tmp_path / "workload").write_text("workload=core\nrecordcount=1000\noperationcount=1000\n")
    words = ["rocksdb", "-P", tmp_path / "workload", "-p", f"rocksdb.dir={tmp_path}/db"]
    assert ycsb("load", *words)["INSERT"]["Return=OK"] == 1000
    said = ycsb("run", *words)
    assert said["READ"]["Return=OK"] + said["UPDATE"]["Return=OK"] == 1000
