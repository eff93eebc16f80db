"""How closely 64 load clients, each an agent with a collectd of its own, start their rounds."""
import contextlib

from support.api import Rig
from support.campaigns import READ_ONLY
from support.kvserver import redis
from support.measuring import finish, judge, new_site

AGENTS = 64
WORKLOAD = {"file": "c", "properties": {**READ_ONLY["properties"], "recordcount": 100}}

with new_site() as site, contextlib.ExitStack() as stack:
    server = stack.enter_context(redis(site.folder))
    clients = []
    for number in range(AGENTS):
        (folder := site.folder / f"client{number}").mkdir()
        clients.append(stack.enter_context(Rig(folder).running()).access)
    results = site.write(
        {"host": {"media": site.directories("disk")},
         "fleet": {"server": [f"127.0.0.1:{server.port}"] * AGENTS, "client": clients}},
        {"threads": [1], "media": [AGENTS], "round": "1s", "sample": "1s", "repeats": 3},
        workload=WORKLOAD, setups=["network"]).run()
    assert len(results["disclosure"]["agents"]) == AGENTS + 1
    # A round's recorded start is when its generator really began to count it.
    spreads = [spread for spread, in site.query(
        "SELECT (max(start_ns) - min(start_ns)) / 1e6 FROM rounds JOIN points ON point = id"
        " WHERE media = ? GROUP BY point, round", AGENTS)]
    doubt = max(agent["clock_uncertainty_s"] for agent in results["disclosure"]["agents"]) * 1e3
print(f"{len(spreads)} rounds; the least certain clock is known within {doubt:.2f} ms")
judge(f"The widest spread of {AGENTS} agents' starts, with twice that", max(spreads) + 2 * doubt,
      high=50, unit=" ms")
finish()
