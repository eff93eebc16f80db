"""The redis binding, against real servers and a real cluster."""
import contextlib
import re

import pytest

from support.kvserver import kvserver, redis
from support.programs import free_port, mbwuctl, wait_until
from support.ycsb import arguments, ycsb

FIRST_KEY = "user6284781860667377211"
SMALL = {"recordcount": 200, "operationcount": 400}


@pytest.fixture
def server(tmp_path):
    with redis(tmp_path) as running:
        running.properties = {"redis.host": "127.0.0.1", "redis.port": running.port, **SMALL}
        running.call = running.connect().call
        yield running


def java_hash(text):
    value = 0
    for letter in text:
        value = (value * 31 + ord(letter)) % 2**32
    return value - 2**32 * (value >= 2**31)


def calls(server):
    return {name: int(count) for name, count in re.findall(
        r"cmdstat_(\w+):calls=(\d+)", server.call("INFO", "commandstats").decode())}


def test_a_load_has_the_layout_of_ycsbs_binding(server):
    assert ycsb("load", "redis", "-P", "a", "-threads", 3, **server.properties)["INSERT"][
        "Return=OK"] == 200
    record = server.call("HGETALL", FIRST_KEY)
    assert sorted(record[::2]) == [b"field%d" % i for i in range(10)]
    assert {len(data) for data in record[1::2]} == {100}
    index = server.call("ZRANGE", "_indices", 0, -1, "WITHSCORES")
    assert sorted(index[::2]) == sorted(server.call("KEYS", "user*")) and len(index) == 400
    assert [int(score) for score in index[1::2]] == [java_hash(key.decode()) for key in index[::2]]


@pytest.mark.parametrize("workload, more", [
    *((name, {"dataintegrity": "true"}) for name in "abcdef"),
    ("e", {"readallfields": "false"}), ("f", {"writeallfields": "true", "fieldcount": 40}),
    ("a", {"deleteproportion": 0.3, "scanproportion": 0.2, "maxscanlength": 5}),
    ("a", {"fieldlengthdistribution": "zipfian", "fieldnameprefix": "f1"})])
def test_each_workload_runs_with_every_field_checked(server, workload, more):
    ycsb("load", "redis", "-P", workload, **server.properties, **more)
    said = ycsb("run", "redis", "-P", workload, "-threads", 4, **server.properties, **more)
    assert said["MBWU"]["Valid"] == 1


def test_an_update_reads_nothing_and_a_scan_reads_each_record(server):
    ycsb("load", "redis", "-P", "a", **server.properties)
    before = server.call("HGETALL", FIRST_KEY)
    server.call("CONFIG", "RESETSTAT")
    ycsb("run", "redis", "-P", "a", **server.properties | {
        "readproportion": 0, "requestdistribution": "sequential", "operationcount": 200})
    looked = calls(server)["hgetall"]  # for the records of earlier runs
    assert calls(server)["hset"] == 200 and looked <= 2
    assert len(set(server.call("HGETALL", FIRST_KEY)) - set(before)) == 1
    server.call("CONFIG", "RESETSTAT")
    ycsb("run", "redis", "-P", "e", **server.properties | {
        "insertproportion": 0, "requestdistribution": "sequential", "operationcount": 200,
        "minscanlength": 3, "maxscanlength": 3})
    # The scans from the last two keys of the index find two records and one.
    assert (calls(server)["zrangebyscore"], calls(server)["hgetall"]) == (200, 597 + looked)


@pytest.mark.parametrize("damage, workload, fault", [
    (["DEL", FIRST_KEY], {"readproportion": 1}, "is not in the store"),
    (["DEL", FIRST_KEY], {"updateproportion": 1}, "is not in the store"),
    (["DEL", FIRST_KEY], {"scanproportion": 1}, "was it evicted"),
    (["ZREM", "_indices", FIRST_KEY], {"scanproportion": 1}, "is not in the store"),
    (["HDEL", FIRST_KEY, "field3"], {"readproportion": 1}, "9 of its 10 fields"),
    (["HSET", FIRST_KEY, "field10", "x"], {"readproportion": 1}, "does not write"),
    (["HSET", FIRST_KEY, "field3", "x" * 100], {"readproportion": 1}, "field3: its contents")])
def test_a_damaged_record_makes_the_run_invalid(server, damage, workload, fault):
    properties = server.properties | {"dataintegrity": "true", "readproportion": 0,
                                      "updateproportion": 0, "operationcount": 1,
                                      "requestdistribution": "sequential", **workload}
    if "does not write" in fault:
        del properties["dataintegrity"]  # which would ask for the fields by name
    ycsb("load", "redis", **properties)
    server.call(*damage)
    assert fault in mbwuctl(*arguments("run", "redis", **properties), expect=3).stderr


@pytest.mark.parametrize("binding", ["redis", "resp"])
def test_a_user_who_may_touch_only_the_records(server, binding):
    server.call("ACL", "SETUSER", "bench@lab", "on", ">sesame", "~user*", "~_indices", "+@read",
                "+@write")
    server.call("ACL", "SETUSER", "default", ">other")
    login = {f"{binding}.port": server.port, f"{binding}.username": "bench@lab", **SMALL}
    said = mbwuctl(*arguments("load", binding, "-P", "d", **login, **{
        f"{binding}.password": "wrong-one"}), expect=1).stderr
    assert "WRONGPASS" in said and "wrong-one" not in said
    login[f"{binding}.password"] = "sesame"
    said = mbwuctl(*arguments("load", binding, "-P", "d", **login)).stderr
    assert "did not take the note" in said
    inserts = sum(ycsb("run", binding, "-P", "d", **login)["INSERT"]["Return=OK"] for _ in "12")
    assert len(server.call("KEYS", "user*")) == 200 + inserts


def test_what_cannot_work_is_refused_with_its_cause(server, tmp_path):
    def said(phase, expect, **more):
        return mbwuctl(*arguments(phase, "redis", "-P", "c", **server.properties | more),
                       expect=expect).stderr
    assert "did you mean 'redis.timeout'" in said("load", 0, **{"redis.timeot": 1})
    server.call("FLUSHALL")
    assert "no TLS" in said("load", 2, **{"redis.ssl": "true"})
    assert "sesame" not in said("load", 2, **{"redis.host": "redis://:sesame@127.0.0.1"})
    assert "cluster support disabled" in said("load", 1, **{"redis.cluster": "true"})
    ycsb("load", "resp", "-P", "c", **{"resp.port": server.port}, **SMALL)
    assert "another layout" in said("run", 1)
    with kvserver(tmp_path / "db") as ours:
        assert "use the resp binding" in said("load", 1, **{"redis.port": ours.port})


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        nodes = []
        for first, last in [(0, 4999), (5000, 9999), (10000, 16383)]:
            bus = free_port()
            node = stack.enter_context(redis(tmp_path_factory.mktemp("node"), "--cluster-enabled",
                                             "yes", "--cluster-port", bus))
            node.call = node.connect().call
            node.id = node.call("CLUSTER", "MYID")
            assert node.call("CLUSTER", "ADDSLOTSRANGE", first, last) == "OK"
            for earlier in nodes:
                assert earlier.call("CLUSTER", "MEET", "127.0.0.1", node.port, bus) == "OK"
            nodes.append(node)
        wait_until(lambda: all(b"cluster_state:ok" in node.call("CLUSTER", "INFO")
                               for node in nodes), "the cluster to form")
        yield nodes


@pytest.fixture
def nodes(cluster):
    for node in cluster:
        node.call("FLUSHALL")
        node.call("CONFIG", "RESETSTAT")
    return cluster


def redirects(nodes, kind):
    return sum(int(count) for node in nodes for count in re.findall(
        rf"errorstat_{kind}:count=(\d+)", node.call("INFO", "errorstats").decode()))


@pytest.mark.parametrize("binding, workload, more, most_redirects", [
    ("redis", "e", {"redis.cluster": "true"}, 0), ("redis", "e", {}, 2), ("resp", "f", {}, 2)])
def test_each_key_goes_straight_to_its_node(nodes, binding, workload, more, most_redirects):
    properties = {f"{binding}.port": nodes[0].port, **SMALL, **more}
    ycsb("load", binding, "-P", workload, **properties)
    counts = [len(node.call("KEYS", "user*")) for node in nodes]
    assert sum(counts) == 200 and min(counts) > 0
    assert ycsb("run", binding, "-P", workload, **properties)["MBWU"]["Valid"] == 1
    assert redirects(nodes, "MOVED") <= most_redirects


def test_a_slot_that_is_on_the_move_is_followed(nodes):
    properties = {"redis.port": nodes[0].port, "redis.cluster": "true", "recordcount": 1,
                  "operationcount": 10, "requestdistribution": "uniform"}
    ycsb("load", "redis", "-P", "a", **properties)
    source = next(node for node in nodes if node.call("KEYS", "user*"))
    target = next(node for node in nodes if node is not source)
    slot = source.call("CLUSTER", "KEYSLOT", FIRST_KEY)
    assert target.call("CLUSTER", "SETSLOT", slot, "IMPORTING", source.id) == "OK"
    assert source.call("CLUSTER", "SETSLOT", slot, "MIGRATING", target.id) == "OK"
    try:
        assert source.call("MIGRATE", "127.0.0.1", target.port, FIRST_KEY, 0, 60000) == "OK"
        assert ycsb("run", "redis", "-P", "a", **properties)["MBWU"]["Valid"] == 1
        assert redirects(nodes, "ASK") == 10
    finally:
        for node in (source, target):
            node.call("CLUSTER", "SETSLOT", slot, "STABLE")
