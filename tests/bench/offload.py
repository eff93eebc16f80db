"""Whole `mbwuctl offload` commands against grep and mawk: one core, and files in the page cache."""
import json
import os
import time

from support.measuring import finish, judge, scratch
from support.offload import generate, settings
from support.programs import MBWUCTL, run

TURNS = 3
QUERY_6 = ('$11 >= "1994-01-01" && $11 < "1995-01-01" && $7 >= 0.05 && $7 <= 0.07 && $5 < 24'
           ' { sum += $6 * $7 } END { printf "%.2f", sum }')


def timed(*command):
    start = time.monotonic()
    said = run(*command, env={**os.environ, "LC_ALL": "C"}).stdout
    return time.monotonic() - start, said


def race(title, target, file, function, peer, **parameters):
    ours = [MBWUCTL, "offload", function, "--input", file, "--placement=drive", "--caching=normal",
            "--json", *settings(parameters)]
    turns = [(timed(*peer, file), timed(*ours)) for _ in range(TURNS + 1)][1:]
    (peer_s, expected), (our_s, said) = turns[-1]
    answer, = json.loads(said)["result"].values()
    assert abs(answer - float(expected)) < 0.02, (answer, expected)
    size = file.stat().st_size / 1e9
    print(f"{title}: {size / our_s:.2f} GB/s, and the peer {size / peer_s:.2f} GB/s")
    judge(title, [theirs[0] / own[0] for theirs, own in turns], target, unit=" x")


with scratch() as folder:
    patterns = ["ERROR: the drive has gone offline", "drive"]
    text, = generate(folder, "grep", "4GiB", pattern=patterns[0])
    table, = generate(folder, "tpch-q6", "2GiB")
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    for pattern in patterns:
        race(f"grep for {len(pattern)} bytes against grep -F -c", 1.0, text, "grep",
             ["grep", "-F", "-c", pattern], pattern=pattern)
    race("Query 6 against mawk", 5.0, table, "tpch-q6", ["mawk", "-F|", QUERY_6])
finish()
