"""The hash engine on 16 KiB values, over loopback: what deduplication costs a put under each
policy, and its gets against RocksDB's. Every server has two cores, which the client shares."""
import contextlib
import math
import os
import statistics
import sys

from support.hash_server import hash_server
from support.kvserver import kvserver
from support.measuring import finish, judge, scratch
from support.programs import ROOT, wait_until
from support.ycsb import ycsb

TURNS = 7
CORES = sorted(os.sched_getaffinity(0))[:2]
OVERLOAD = 32
RECORDS = 4000
SHAPE = {"fieldcount": 1, "fieldlength": 16370, "duplicatechunks": 0.3,
         "requestdistribution": "uniform", "resp.host": "127.0.0.1"}


def measure(server, kind, threads, count):
    """Mean latency in microseconds, and operations a second. Puts come from a load, since YCSB's
    update is a get and a put."""
    wait_until(lambda: b"connected_clients:1\r" in server.clients[0].call("INFO"), "others to go")
    said = ycsb("load" if kind == "INSERT" else "run", "resp", "-threads", threads,
                "-P", ROOT / "workloads/stock/c.properties", operationcount=count,
                recordcount=count if kind == "INSERT" else RECORDS, **SHAPE,
                **{"resp.port": server.port})
    assert said[kind]["Return=OK"] == count
    server.clients[0].settle()
    return said[kind]["AverageLatency(us)"], said["OVERALL"]["Throughput(ops/sec)"]


def take_turns(servers, what, *arguments):
    """By server, its latencies and its rates. Each turn starts with another server."""
    names, turns = list(servers), {name: [] for name in servers}
    for turn in range(TURNS):
        for name in names[turn % len(names):] + names[:turn % len(names)]:
            turns[name].append(measure(servers[name], *arguments))
    latencies, rates = ({name: [turn[at] for turn in turns[name]] for name in names}
                        for at in (0, 1))
    for name in names:
        print(f"{what}, {name}: {statistics.median(latencies[name]):,.0f} us, "
              f"{statistics.median(rates[name]):,.0f} ops/s")
    return latencies, rates


def ratios(figures, top, bottom):
    return [mine / theirs for mine, theirs in zip(figures[top], figures[bottom])]


def start(stack, server, records=RECORDS):
    running = stack.enter_context(server)
    running.connect()
    measure(running, "INSERT", OVERLOAD, records)
    return running


def start_policies(folder, stack, policies, cores, records=RECORDS):
    listed = ",".join(map(str, cores))
    return {policy: start(stack, hash_server(folder / policy, f"policy={policy};cores={listed}"),
                          records) for policy in policies}


def light_load(folder, stack, cores, client_cores):
    """After our connection and the load's own, its one session goes to the first of `cores`."""
    servers = start_policies(folder, stack, ("none", "same-core", "bts"), cores)
    where = f"served on core {cores[0]}, client on {' or '.join(map(str, client_cores))}"
    os.sched_setaffinity(0, client_cores)
    latencies, _ = take_turns(servers, f"Puts from 1 thread, {where}", "INSERT", 1, RECORDS)
    os.sched_setaffinity(0, CORES)
    none, same, bts = map(statistics.median, latencies.values())
    judge(f"Share of same-core's added latency that BTS removes, {where}",
          (same - bts) / (same - none) if same > none else math.nan, low=0.5)


def overload(folder, stack):
    count = 8000
    servers = start_policies(folder, stack, ("none", "same-core", "bts", "auto"), CORES, count)
    heavy, _ = take_turns(servers, f"Puts from {OVERLOAD} threads", "INSERT", OVERLOAD, count)
    judge("Latency of auto against same-core, overloaded", ratios(heavy, "auto", "same-core"),
          high=1.1, unit=" x")
    for name in ("same-core", "bts", "auto"):
        counters = servers[name].clients[0].counters()
        tasks = counters["background_tasks"]
        assert counters["backlog_tasks"] == 0
        print(f"{name}: {1e6 * counters['background_s'] / tasks:.0f} us a task, "
              f"{counters['migrations'] / tasks:.0%} moved, "
              f"{counters['overflows'] / tasks:.0%} overflowed")


def gets(folder, stack):
    servers = {"hash": start(stack, hash_server(folder / "hash")),
               "RocksDB": start(stack, kvserver(folder / "rocksdb", "--caching", "off",
                                                "--options", "write_buffer_size=134217728"))}
    for threads, count in ((1, 4000), (OVERLOAD, 20_000)):
        _, rates = take_turns(servers, f"Gets from {threads} thread(s)", "READ", threads, count)
        judge(f"The hash engine's gets against RocksDB's, {threads} thread(s)",
              ratios(rates, "hash", "RocksDB"), low=1, unit=" x")
    for server in servers.values():
        counters = server.clients[0].counters()
        assert counters["blocks_cached"] + counters["blocks_paged"] < 0.01 * counters["gets"]
        assert 0.9 < counters["blocks_asked"] / counters["gets"] < 1.1


def main():
    if len(CORES) < 2:
        sys.exit(f"{sys.argv[0]} needs two cores")
    os.sched_setaffinity(0, CORES)
    # The paper's client is on another machine. Here a lone client and its loop take turns, so they
    # can share a core and leave the other idle, but for any of the drive's interrupts that go
    # there. Left free, the client takes the idle core.
    parts = [(light_load, CORES, CORES[:1]), (light_load, CORES[::-1], CORES[1:]),
             (light_load, CORES, CORES), (overload,), (gets,)]
    for part, *arguments in parts:
        with scratch() as folder, contextlib.ExitStack() as stack:
            part(folder, stack, *arguments)


main()
finish()
