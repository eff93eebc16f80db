"""The load generator against its peers, in turn. YCSB names that program's bin/ycsb.sh, and
YCSB_CPP a YCSB-cpp with its RocksDB binding; a peer that is not named is skipped."""
import os
import re
import shutil
import statistics
import tempfile
from pathlib import Path

from support.kvserver import kvserver, redis
from support.measuring import finish, judge, with_cpu_s
from support.programs import MBWUCTL, ROOT, run
from support.ycsb import arguments, figures, ycsb

TURNS = 9
RECORDS = 100_000
# Keys of 16 bytes and values of 4,096.
SHAPE = {"recordcount": RECORDS, "fieldcount": 1, "fieldlength": 4082}
ORDERED = {"insertorder": "ordered", "zeropadding": 12, "requestdistribution": "uniform"}
A = ["-P", ROOT / "workloads/stock/a.properties"]
C = ["-P", ROOT / "workloads/stock/c.properties"]
# RocksDB's own defaults, which the peers use, in place of YCSB's preset; and no compression.
OPTIONS = {"compression": "kNoCompression", "max_background_jobs": 2, "write_buffer_size": 64 << 20,
           "max_write_buffer_number": 2, "min_write_buffer_number_to_merge": 1,
           "level0_file_num_compaction_trigger": 4, "max_bytes_for_level_base": 256 << 20,
           "target_file_size_base": 64 << 20, "block_size": 4096}


def rate(said, count):
    """Every operation must have been done, have succeeded and have been timed."""
    assert sum(said.get(kind, {}).get("Operations", 0) for kind in ("READ", "UPDATE")) == count
    return said["OVERALL"]["Throughput(ops/sec)"]


def ours(binding, *flags, count, **properties):
    return rate(ycsb("run", binding, *flags, operationcount=count, **properties), count)


def compare(what, first, second, unit="ops/s", **target):
    turns = [(first(), second()) for _ in range(TURNS)]
    print("{}: {:,.1f} and {:,.1f} {}".format(what, *map(statistics.median, zip(*turns)), unit))
    judge(what, [mine / theirs for mine, theirs in turns], unit=" x", **target)


def peer(variable):
    if variable not in os.environ:
        print(f"{variable} is not set, so that peer is skipped")
    return os.environ.get(variable)


def peak_mib(*words):
    return int(run("time", "-f", "%M", MBWUCTL, *words).stderr.split()[-1]) / 1024


def generator():
    count, properties = 8_000_000, {**SHAPE, "basicdb.verbose": "false"}
    words = arguments("run", "basic", *A, operationcount=count, **properties)

    def alone(**more):
        return ours("basic", *A, count=count, **{**properties, **more})
    if program := peer("YCSB"):
        compare("The generator against YCSB", alone, lambda: rate(figures(run(
            program, *words[1:], "-p", "workload=site.ycsb.workloads.CoreWorkload").stdout), count),
            low=3)
    judge("Its memory above the idle program's", peak_mib(*words) - peak_mib("--version"), high=16,
          unit=" MiB")
    compare("Ten times the records", lambda: alone(recordcount=10 * RECORDS), alone, low=0.95)


def check_options(folder):
    """By the file in which RocksDB itself says what it ran with."""
    text = max(Path(folder).glob("OPTIONS-*")).read_text()
    used = dict(re.findall(r"^ *(\w+)=(.*)", text, re.MULTILINE))
    assert {name: used[name] for name in OPTIONS} == {
        name: str(value) for name, value in OPTIONS.items()}, used


def loaded(folder, **properties):
    shutil.rmtree(folder, ignore_errors=True)
    options = ";".join(f"{name}={value}" for name, value in OPTIONS.items())
    properties |= {**SHAPE, "rocksdb.dir": folder, "rocksdb.options": options}
    ycsb("load", "rocksdb", *A, **properties)
    check_options(folder)
    return properties


def uniform_reads(folder):
    count, properties = 400_000, loaded(f"{folder}/ours", **ORDERED)
    bench = ["db_bench", f"--db={folder}/theirs", f"--num={RECORDS}", "--key_size=16",
             "--value_size=4096", "--compression_type=none", "--compression_ratio=1"]
    run(*bench, "--benchmarks=fillseq,flush,waitforcompaction")

    def theirs():
        said = run(*bench, "--benchmarks=readrandom", "--use_existing_db", f"--reads={count}",
                   "--histogram").stdout
        assert f"({count} of {count} found)" in said
        check_options(f"{folder}/theirs")
        return float(re.search(r"micros/op (\d+) ops/sec", said)[1])
    compare("Uniform reads against db_bench",
            lambda: ours("rocksdb", *C, count=count, **properties), theirs, low=1)


def workload_a(folder, program):
    count = 200_000
    flags = ["-db", "rocksdb", *A, "-threads", 2, *arguments(operationcount=count, **SHAPE, **{
        "rocksdb.dbname": f"{folder}/theirs", "rocksdb.compression": "no",
        "sleepafterload": 2})[1:]]

    def theirs():
        shutil.rmtree(f"{folder}/theirs", ignore_errors=True)
        # In one call, with a pause for compaction, so that it too times no opening or settling.
        said = run(program, "-load", "-run", *flags).stdout
        assert f"Run operations(ops): {count}" in said
        check_options(f"{folder}/theirs")
        return float(re.search(r"Run throughput\(ops/sec\): (\S+)", said)[1])
    compare("Workload A against YCSB-cpp", lambda: ours(
        "rocksdb", *A, "-threads", 2, count=count, **loaded(f"{folder}/ours")), theirs, low=1.2)


def over_tcp(folder):
    count, records = 200_000, 10_000

    def served(server):
        properties = {**SHAPE, **ORDERED, "recordcount": records, "resp.port": server.port}
        ycsb("load", "resp", *C, **properties)
        return lambda threads=32: ours("resp", *C, "-threads", threads, count=count, **properties)

    def cpu_us(action):
        return with_cpu_s(action)[1] / count * 1e6
    with redis(folder) as server:
        bench = ["redis-benchmark", "-p", server.port, "-r", records, "-n", count, "-c", 32, "-q"]
        run(*bench, "-t", "set", "-d", 4096)
        load = served(server)
        compare("CPU against redis-benchmark", lambda: cpu_us(load),
                lambda: cpu_us(lambda: run(*bench, "-t", "get")), "us an operation", high=1)
    with kvserver(f"{folder}/served", "--options", "block_cache=256M") as server:
        load = served(server)
        compare("256 connections against 32", lambda: load(256), load, low=0.95)


generator()
with tempfile.TemporaryDirectory(dir="/dev/shm") as memory:
    uniform_reads(memory)
    if ycsb_cpp := peer("YCSB_CPP"):
        workload_a(memory, ycsb_cpp)
    over_tcp(memory)
finish()
