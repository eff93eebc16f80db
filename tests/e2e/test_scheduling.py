"""Deduplication and its policies in the server, RocksDB's pinned threads, and campaigns of both."""
import os
import random
from pathlib import Path

import pytest

from support.campaigns import READ_ONLY, emulated, result_of
from support.drives import MIB, new_loop
from support.hash_server import hash_server
from support.kvserver import kvserver
from support.programs import KVSERVER, ROOT, run
from support.ycsb import ycsb

CORES = sorted(os.sched_getaffinity(0))[:2]
two_cores = pytest.mark.skipif(len(CORES) < 2, reason="needs two cores")


def count_chunks(values, size):
    chunks = [value[at:at + size] for value in values for at in range(0, len(value), size)]
    return len(chunks), len(chunks) - len(set(chunks))


def settled_counters(client):
    client.settle()
    return client.counters()


@pytest.mark.parametrize("policy, chunk", [("same-core", 128), ("bts", 128), ("auto", 100)])
def test_the_duplicate_share_equals_an_independent_count(tmp_path, policy, chunk):
    with hash_server(tmp_path, f"policy={policy};chunk={chunk}") as server:
        ycsb("load", "resp", "-threads", 3, recordcount=300, fieldcount=1, fieldlength=4000,
             insertorder="ordered", duplicatechunks=0.4, chunksize=chunk,
             **{"resp.host": "127.0.0.1", "resp.port": server.port})
        client = server.connect()
        counters = settled_counters(client)
        values = client.call("MGET", *(f"user{number}" for number in range(300)))
        notes = client.call("MGET", "mbwu:load", "mbwu:inserts:0")
    values += [note for note in notes if note is not None]
    chunks, duplicates = count_chunks(values, chunk)
    assert (counters["chunks"], counters["duplicate_chunks"]) == (chunks, duplicates)
    assert duplicates / chunks == pytest.approx(0.4, abs=0.03)
    assert (counters["background_tasks"], counters["backlog_tasks"]) == (len(values), 0)


@two_cores
@pytest.mark.parametrize("options, migrations, overflows", [
    ("policy=same-core", 0, 0), ("policy=bts", 100, 0), ("policy=auto", 100, 0),
    ("policy=bts;queue=1KiB", 0, 100)])
def test_one_connection_leaves_a_core_idle_for_bts(tmp_path, options, migrations, overflows):
    with hash_server(tmp_path, f"{options};cores={CORES[0]},{CORES[1]}") as server:
        client = server.connect()
        if "io_uring" not in Path(f"/proc/{server.process.pid}/maps").read_text():
            pytest.skip("needs io_uring")
        assert client.call("EXISTS", *range(60)) == 0  # the first window
        for number in range(100):
            assert client.call("SET", number, random.Random(number).randbytes(2000)) == "OK"
        counters = settled_counters(client)
        assert affinities(server, "loop:") == {(CORES[0],), (CORES[1],)}
    assert (counters["migrations"], counters["overflows"]) == (migrations, overflows)
    assert (counters["background_tasks"], counters["event_loops"]) == (100, 2)


def affinities(server, prefix, besides=()):
    return {tuple(sorted(os.sched_getaffinity(int(task.name))))
            for task in Path(f"/proc/{server.process.pid}/task").iterdir()
            if (task / "comm").read_text().startswith(prefix) and task.name not in besides}


@two_cores
def test_rocksdb_keeps_flush_and_compaction_off_the_foreground_cores(tmp_path):
    def confine():
        os.sched_setaffinity(0, CORES)

    with kvserver(tmp_path, "--engine-options", f"background_cores={CORES[1]}", "--options",
                  "write_buffer_size=65536;max_background_jobs=4", preexec_fn=confine) as server:
        before = os.listdir(f"/proc/{server.process.pid}/task")
        client = server.connect()
        for number in range(200):
            assert client.call("SET", number, os.urandom(4000)) == "OK"
        client.settle()
        assert affinities(server, "rocksdb:") == {(CORES[1],)}
        assert affinities(server, "mbwu", besides=before) == {(CORES[0],)}
    assert "leaves no core" in run(
        KVSERVER, "--dir", tmp_path, "--listen", "127.0.0.1:0", "--engine-options",
        f"background_cores={CORES[0]},{CORES[1]}", expect=2, preexec_fn=confine).stderr


def workload(file, **properties):
    return {"file": file, "properties": {**READ_ONLY["properties"], "recordcount": 300,
                                         **properties}}


def filesystems(results):
    return {(sweep["platform"], sweep["setup"]): sweep["media"][0]["filesystem"]
            for sweep in results["disclosure"]["sweeps"]}


def test_a_campaign_compares_engines_and_policies(site, browser):
    media = site.directories("medium")
    results = site.write(
        {"lsm": {"media": media},
         "drive": {"media": media, "engine": "hash", "engine_options": "policy=bts"}},
        {"threads": [1, 2], "max_rounds": 2}, setups=["network"],
        workload=workload("a", duplicatechunks=0.5)).run()
    assert results["complete"] and not any(p["errors"] + p["misses"] for p in results["points"])
    drive, lsm = (result_of(results, name, "network") for name in ("drive", "lsm"))
    assert (results["unit"]["engine_name"], lsm["background"]) == ("rocksdb", None)
    assert (drive["engine_name"], drive["engine_options"]) == ("hash", "policy=bts")
    assert set(drive["background"]) >= {"duplicate_share", "migrated_share", "backlog_tasks"}
    assert "engine" in [flag["kind"] for flag in results["comparability"]]
    assert "with the rocksdb engine" in " ".join(site.done.stdout.split())
    browser.open(site.output / "report.html")
    assert "hash" in browser.text("#comparison") and "policy=bts" in browser.text()
    assert {"network: mean latency against threads",
            "network: throughput against threads"} <= set(browser.chart_titles())


@pytest.mark.root
def test_a_campaign_puts_the_hash_engine_on_the_raw_drive(site):
    with new_loop(site.folder, 32 * MIB) as drive:
        run("mkfs.ext4", "-q", drive)
        (site.folder / "agent.yaml").write_text(f"media: {{ssd: {{device: {drive}, erase: true}}}}")
        results = site.write(
            {"drive": {"media": ["ssd"], "engine": "hash"}}, {"max_rounds": 2},
            setups=["integrated", "network"], precondition="client", local_config="agent.yaml",
            workload=workload("a", dataintegrity="true")).run("--yes", "--erase-foreign")
        image = drive.read()
    assert results["complete"] and not any(p["errors"] + p["misses"] for p in results["points"])
    assert set(filesystems(results).values()) == {"none"} and len(results["results"]) == 2
    assert image.startswith(b"mbwuhash") and int.from_bytes(image[40:48], "little") == 24 * MIB


@pytest.mark.parametrize("platform, file, message", [
    ({}, "e", "platforms.p.engine: the workload scans"),
    ({"engine_options": "policy=fast"}, "a", "none, same-core, bts or auto")])
def test_a_hash_campaign_that_cannot_work_is_refused(site, platform, file, message):
    site.write({"p": {"media": site.directories("medium"), "engine": "hash", **platform}},
               workload=workload(file))
    assert message in site.mbwuctl("check", site.campaign, expect=2).stderr


@pytest.mark.root
def test_the_room_check_counts_the_hash_engines_whole_blocks(site):
    def check(options, expect):
        site.write({"p": {"media": emulated(size="16MiB"), "engine": "hash",
                          "engine_options": options}},
                   workload=workload("c", recordcount=8192, fieldlength=100))
        return site.mbwuctl("check", site.campaign, expect=expect).stderr

    assert "the data is 32 MiB in whole blocks" in check("block=4096", 2)
    check("block=512", 0)
    for example in ("bts-puts.yaml", "bts-gets.yaml"):
        site.mbwuctl("check", ROOT / "workloads/examples" / example)
