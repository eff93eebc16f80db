"""Whether the verdict names a limit that was put there, in RUNS runs of each scenario. Each limit
is a half or a quarter of what the platform uses without it, and must leave it a twentieth of its
WOPS or more. SCENARIOS, if it is set, lists those of the functions below to run."""
import collections
import os
import statistics
import tempfile

from support.campaigns import READ_ONLY, emulated
from support.lab import Lab
from support.measuring import finish, judge, need_root, new_site

RUNS = int(os.environ.get("RUNS", 10))
MEASURE = {"threads": [4, 16], "round": "300ms", "warmup": "300ms", "max_rounds": 5}
IOPS = 2000
MEDIUM = emulated(iops=IOPS)


def half_of_the_cpu():
    """Of a store that keeps MEDIUM full, and of its load generator."""
    with new_site() as site:
        results = site.write({"host": {"media": MEDIUM}}, MEASURE, setups=["network"]).run()
    return [{"cpus": round(item["value"] / 2, 4)}
            for entry, name in ((results["unit"], "cores"), (results["results"][0], "client_cores"))
            for item in entry["evidence"] if item["name"] == name]


def outcome(entry):
    return entry["bottleneck"], entry["bottleneck_text"], entry["wops"]


def outcomes(results):
    return [outcome(result) for result in results["results"]]


def integrated(site):
    return outcomes(site.write({
        "capped": {"media": MEDIUM}, "starved": {"media": MEDIUM, "emulate": STARVED_STORE},
        "full": {"media": emulated(2, iops=IOPS)}}, MEASURE).run())


def over_a_link(site):
    with Lab(site.folder, "client", "platform") as lab:
        site.command[:0] = lab.switch.enter
        lab["platform"].namespace.shape("32mbit")  # MEDIUM's records need 66
        return outcomes(site.write({
            "starved client": {"media": MEDIUM, "client_emulate": STARVED_CLIENT},
            "shaped": {**lab.roles(), "media": MEDIUM}}, MEASURE, setups=["network"]).run())


def short_of_memory(site):
    """The store maps 64 MiB of tables, and has half as much memory."""
    workload = {**READ_ONLY, "properties": {**READ_ONLY["properties"], "recordcount": 16000}}
    platform = {"media": emulated(size="256MiB", iops=IOPS), "emulate": {"memory": "32MiB"}}
    options = "write_buffer_size=4M;compression=kNoCompression;allow_mmap_reads=true"
    return outcomes(site.write({"host": platform}, {**MEASURE, "caching": "normal"},
                               workload=workload, rocksdb={"options": options}).run())


def rate_limited(site):
    """MEDIUM could take about 4 MB of updates a second, and the engine flushes a quarter."""
    workload = {"file": "mbwu",
                "properties": {"recordcount": 1000, "requestdistribution": "uniform"}}
    options = ("rate_limiter_bytes_per_sec=1M;write_buffer_size=256K;max_write_buffer_number=3;"
               "min_write_buffer_number_to_merge=1;filter_policy=bloomfilter:10;"
               "disable_auto_compactions=true")
    results = site.write({"host": {"media": emulated(size="512MiB", iops=IOPS)}},
                         {**MEASURE, "round": "500ms", "age": "none"}, workload=workload,
                         rocksdb={"options": options}, setups=[]).run()
    return [outcome(results["unit"])]


def validity(site, platform, cause):
    """A unit must be invalid, or be refused, and for the right cause."""
    results = site.write({"host": platform}, MEASURE, setups=[]).run(expect=None)
    said = " ".join(results["unit"]["reasons"]) if results else site.done.stderr
    right = site.done.returncode in (2, 3) and cause in said
    return [("invalid" if right else "other", said, results["unit"]["wops"] if results else IOPS)]


def starved_unit(site):
    return validity(site, {"media": MEDIUM, "emulate": STARVED_STORE}, "CPU")


def unit_in_memory(site):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        return validity(site, {"media": {"directories": [folder]}}, "tmpfs")


CAMPAIGNS = {
    integrated: {"A capped medium": "medium", "A starved CPU": "cpu",
                 "Media exhausted while still rising": "slots"},
    over_a_link: {"A starved load generator": "client", "A shaped link": "network"},
    short_of_memory: {"A store that is short of memory": "memory"},
    rate_limited: {"A rate limiter in the engine": "engine"},
    starved_unit: {"A unit on a starved CPU": "invalid"},
    unit_in_memory: {"A unit on tmpfs": "invalid"}}

need_root()
STARVED_STORE, STARVED_CLIENT = half_of_the_cpu()
print(f"A starved store has {STARVED_STORE['cpus']} cores, and a client {STARVED_CLIENT['cpus']}")
for campaign, scenarios in CAMPAIGNS.items():
    if campaign.__name__ not in os.environ.get("SCENARIOS", campaign.__name__).split():
        continue
    right, speeds = collections.Counter(), collections.defaultdict(list)
    for _ in range(RUNS):
        with new_site() as site:
            for (name, expected), (verdict, why, wops) in zip(scenarios.items(), campaign(site)):
                right[name] += verdict == expected
                speeds[name].append(wops)
                if verdict != expected:
                    print(f"  {name} gave '{verdict}': {why}", flush=True)
    for name, expected in scenarios.items():
        judge(f"{name} gives '{expected}', of {RUNS} runs", right[name], low=0.9 * RUNS)
        judge("  Its WOPS, against one full medium's", statistics.median(speeds[name]) / IOPS,
              low=0.05, unit=" x")
finish()
