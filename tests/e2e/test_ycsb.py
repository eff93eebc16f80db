"""`mbwuctl ycsb`: YCSB's flags, its output, and each binding."""
import json
import re
import signal
import subprocess
import time

import pytest

from support.kvserver import kvserver, redis
from support.programs import MBWUCTL, run, wait_until
from support.ycsb import arguments, figures, ycsb

QUIET = {"basicdb.verbose": "false"}


@pytest.fixture(params=["rocksdb", "kvserver", "redis"])
def store(request, tmp_path):
    """A binding and its properties."""
    if request.param == "rocksdb":
        yield "rocksdb", {"rocksdb.dir": tmp_path / "db"}
        return
    with (redis if request.param == "redis" else kvserver)(tmp_path) as server:
        yield "resp", {"resp.port": server.port}


def test_load_and_run_with_every_value_checked(store):
    binding, properties = store
    properties |= {"recordcount": 300, "operationcount": 1000, "dataintegrity": "true"}
    assert ycsb("load", binding, "-P", "a", "-threads", 3, **properties)["INSERT"][
        "Return=OK"] == 300
    said = ycsb("run", binding, "-P", "a", "-threads", 3, **properties)
    assert said["READ"]["Return=OK"] + said["UPDATE"]["Return=OK"] == 1000
    assert said["VERIFY"]["Return=OK"] == said["READ"]["Return=OK"]
    assert said["CLEANUP"]["Operations"] == 3 and said["MBWU"]["Valid"] == 1


def test_misses_are_counted_apart_and_are_invalid(store):
    binding, properties = store
    ycsb("load", binding, "-P", "c", recordcount=100, **properties)
    said = ycsb("run", binding, "-P", "c", expect=3, recordcount=200, operationcount=1000,
                requestdistribution="sequential", **properties)
    assert (said["READ"]["Return=OK"], said["READ"]["Return=NOT_FOUND"]) == (500, 500)
    assert said["READ"]["Operations"] == 500 and said["MBWU"]["Valid"] == 0


def test_two_clients_insert_different_keys(tmp_path):
    with redis(tmp_path) as server:
        shared = {"resp.port": server.port, "recordcount": 100, "operationcount": 1000,
                  "readproportion": 0, "insertproportion": 1}
        ycsb("load", "resp", "-P", "d", **shared)
        for index in (0, 1):
            ycsb("run", "resp", "-P", "d", clientcount=2, clientindex=index, **shared)
        assert len(server.connect().call("KEYS", "user*")) == 2100


def test_a_store_that_is_slow_to_open_does_not_lengthen_the_run(tmp_path):
    with redis(tmp_path) as server:
        # With a password, a connection is open only once the server has answered.
        server.connect().call("CONFIG", "SET", "requirepass", "sesame")
        server.process.send_signal(signal.SIGSTOP)
        argv = arguments("load", "resp", "-P", "c", recordcount=50,
                         **{"resp.port": server.port, "resp.password": "sesame"})
        with subprocess.Popen([MBWUCTL, *map(str, argv)], stdout=subprocess.PIPE,
                              text=True) as process:
            time.sleep(3)
            opened = time.monotonic()
            server.process.send_signal(signal.SIGCONT)
            said = figures(process.communicate(timeout=60)[0])
        since_ms = 1000 * (time.monotonic() - opened)
    assert said["INSERT"]["Return=OK"] == 50
    assert said["INSERT"]["MaxLatency(us)"] / 1000 <= since_ms
    assert said["OVERALL"]["RunTime(ms)"] <= since_ms + 1


def test_basic_prints_upstreams_first_key():
    said = run(MBWUCTL, *arguments("load", "basic", recordcount=1, fieldcount=1, fieldlength=4))
    assert re.search(r"^INSERT usertable user6284781860667377211 \[ field0=.{4} \]$", said.stdout,
                     re.MULTILINE)


def test_a_seed_repeats_the_operations():
    def operations(**seed):
        said = run(MBWUCTL, *arguments("run", "basic", "-P", "a", operationcount=20, **seed))
        return re.findall(r"^(?:READ|UPDATE) .*", said.stdout, re.MULTILINE), figures(said.stdout)
    first, said = operations()
    assert len(first) == 20 and operations(seed=int(said["MBWU"]["Seed"]))[0] == first
    assert operations()[0] != first


def test_later_files_and_then_properties_win(tmp_path):
    (tmp_path / "more").write_text("operationcount=7\nreadproportion=0\n")
    files = ["-P", "a", "-P", tmp_path / "more"]
    assert ycsb("run", "basic", *files, **QUIET)["UPDATE"]["Operations"] == 7
    assert ycsb("run", "basic", "-p", "operationcount=9", *files, **QUIET)["UPDATE"][
        "Operations"] == 9


def test_status_lines_until_the_time_is_up():
    said = run(MBWUCTL, *arguments("run", "basic", "-P", "c", "-s", "-target", 200, **QUIET, **{
        "operationcount": 0, "maxexecutiontime": 2, "status.interval": 1}))
    assert re.search(r"^\d{4}-\d\d-\d\d [\d:]{12} \d+ sec: \d+ operations; [\d.]+ current ops/sec;"
                     r".*\[READ: Count=\d+, Max=", said.stderr, re.MULTILINE)
    assert 0 < figures(said.stdout)["READ"]["Operations"] <= 200 * 30


def test_a_target_that_is_missed_is_reported_as_backlog():
    done = run(MBWUCTL, *arguments("run", "basic", "-P", "c", "-target", 1000, **QUIET, **{
        "operationcount": 150, "basicdb.simulatedelay": 10, "basicdb.randomizedelay": "false",
        "measurement.interval": "both"}))
    said = figures(done.stdout)
    assert "the target was not met" in done.stderr and said["MBWU"]["Backlog(ms)"] >= 1300
    assert said["Intended-READ"]["MaxLatency(us)"] >= 1.3e6 > said["READ"]["MinLatency(us)"]


def test_hdrhistogram_reads_the_log(tmp_path):
    said = ycsb("run", "basic", "-P", "c", operationcount=5000, **QUIET,
                **{"hdrhistogram.fileoutput": "true", "hdrhistogram.output.path": f"{tmp_path}/"})
    read = run("java", "-cp", "/usr/share/java/hdrhistogram.jar",
               "org.HdrHistogram.HistogramLogProcessor", "-i", tmp_path / "READ.hdr",
               "-outputValueUnitRatio", 1).stdout
    most, count = re.search(r"Max += +([\d.]+), Total count += +(\d+)", read).groups()
    assert (float(most), int(count)) == (said["READ"]["MaxLatency(us)"], 5000)


@pytest.mark.parametrize("kind", ["hdrhistogram", "histogram", "timeseries", "raw"])
def test_each_measurement_type_counts_every_operation(kind):
    said = ycsb("run", "basic", "-P", "c", operationcount=50, measurementtype=kind, **QUIET)["READ"]
    assert said["Return=OK"] == said["Total Operations" if kind == "raw" else "Operations"] == 50


def test_the_json_exporter_writes_a_file(tmp_path):
    ycsb("run", "basic", "-P", "c", operationcount=50, exportfile=tmp_path / "out", **QUIET,
         exporter="site.ycsb.measurements.exporter.JSONArrayMeasurementsExporter")
    assert {"metric": "READ", "measurement": "Operations", "value": 50} in json.loads(
        (tmp_path / "out").read_text())


def test_ctrl_c_prints_what_was_measured(tmp_path):
    argv = arguments("run", "basic", "-P", "c", "-target", 100, operationcount=10**6, **QUIET)
    with open(tmp_path / "said", "w") as said, subprocess.Popen(
            [MBWUCTL, *map(str, argv)], stdout=subprocess.PIPE, stderr=said, text=True) as process:
        try:
            wait_until(lambda: "Starting test" in (tmp_path / "said").read_text(), "the start")
        finally:
            process.send_signal(signal.SIGINT)
        assert figures(process.communicate(timeout=60)[0])["MBWU"]["Complete"] == 0
    assert process.returncode == 1


def test_an_unknown_property_gets_a_warning():
    said = run(MBWUCTL, *arguments("run", "basic", "-P", "c", readproportoin=1, **QUIET)).stderr
    assert "warning" in said and "readproportoin" in said


@pytest.mark.parametrize("binding, properties, named", [
    ("basic", {"recordcount": "many"}, "recordcount"), ("basic", {"threadcount": 0}, "threadcount"),
    ("basic", {"measurementtype": "guess"}, "measurementtype"), ("rocksdb", {}, "rocksdb.dir"),
    ("redis", {"redis.ssl": "true"}, "name the server"),
    ("resp", {"resp.port": 70000}, "resp.port"), ("cassandra", {}, "basic, rocksdb")])
def test_a_bad_value_is_an_error(binding, properties, named):
    assert named in run(MBWUCTL, *arguments("run", binding, "-P", "c", **properties),
                        expect=2).stderr


def test_a_run_does_not_make_a_store_that_was_never_loaded(tmp_path):
    run(MBWUCTL, *arguments("run", "rocksdb", "-P", "c", **{"rocksdb.dir": tmp_path / "db"}),
        expect=(1, 2))
    assert not (tmp_path / "db/CURRENT").exists()
