"""mbwu-kvserver's operations per CPU second against Redis', on GETs of 4 KiB values in memory."""
import os
import statistics
import tempfile
import time

from support.kvserver import encode, kvserver, redis
from support.measuring import finish, judge, process_cpu_s
from support.programs import run

KEYS = 10_000
VALUE_BYTES = 4096
REQUESTS = 100_000
TURNS = 5
TARGET = 0.8


def load(server):
    client = server.connect()
    for number in range(KEYS):
        client.send(encode("SET", f"key:{number:012}", os.urandom(VALUE_BYTES)))
        assert client.read() == "OK"
    return client


def measure(server, connections):
    """Operations per CPU second of the server, and per second."""
    start_cpu_s, start_s = process_cpu_s(server.process.pid), time.monotonic()
    run("redis-benchmark", "-h", "127.0.0.1", "-p", server.port, "-t", "get", "-r", KEYS,
        "-n", REQUESTS, "-c", connections, "-q")
    used_s = process_cpu_s(server.process.pid) - start_cpu_s
    return REQUESTS / used_s, REQUESTS / (time.monotonic() - start_s)


def main():
    with tempfile.TemporaryDirectory() as folder, redis(folder) as peer, \
            kvserver(f"{folder}/db", "--options", "block_cache=256M") as ours:
        load(peer)
        client = load(ours)
        client.settle()
        measure(ours, 32)
        before = client.counters()
        turns = [(measure(peer, 32), measure(ours, 32), measure(ours, 256)) for _ in range(TURNS)]
        gained = {name: value - before[name] for name, value in client.counters().items()}
        assert gained["blocks_cached"] > 0.99 * gained["blocks_asked"] > 0.9 * gained["gets"]
    for name, results in zip(("Redis", "mbwu-kvserver", "mbwu-kvserver, 256 connections"),
                             zip(*turns)):
        per_cpu_s, per_s = map(statistics.median, zip(*results))
        print(f"{name}: {per_cpu_s:,.0f} GETs per CPU second, {per_s:,.0f} per second")
    judge("GETs per CPU second against Redis", [t[1][0] / t[0][0] for t in turns], TARGET,
          unit=" x")


main()
finish()
