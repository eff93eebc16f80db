"""Whether the verdict names a limit that was put there, in RUNS runs of each scenario.
SCENARIOS, if it is set, lists those of the functions below to run."""
import collections
import os
import tempfile

from support.campaigns import emulated
from support.lab import Lab
from support.measuring import finish, judge, need_root, new_site

RUNS = int(os.environ.get("RUNS", 10))
MEASURE = {"threads": [4, 16], "round": "300ms", "warmup": "300ms", "max_rounds": 5}
MEDIUM = emulated(iops=2000)
STARVED = {"cpus": 0.03}
# A fast core needs about 15 us for a read in the store's process, which STARVED would just allow.
STARVED_STORE = {"cpus": 0.01}


def bottlenecks(results):
    return [(result["bottleneck"], result["bottleneck_text"]) for result in results["results"]]


def integrated(site):
    return bottlenecks(site.write({
        "capped": {"media": MEDIUM}, "starved": {"media": MEDIUM, "emulate": STARVED_STORE},
        "full": {"media": emulated(2, iops=2000)}}, MEASURE).run())


def over_a_link(site):
    with Lab(site.folder, "client", "platform") as lab:
        site.command[:0] = lab.switch.enter
        lab["platform"].namespace.shape("20mbit")
        return bottlenecks(site.write({
            "starved client": {"media": MEDIUM, "client_emulate": STARVED},
            "shaped": {**lab.roles(), "media": MEDIUM}}, MEASURE, setups=["network"]).run())


def validity(site, platform, cause):
    """A unit must be invalid, or be refused, and for the right cause."""
    results = site.write({"host": platform}, MEASURE, setups=[]).run(expect=None)
    said = " ".join(results["unit"]["reasons"]) if results else site.done.stderr
    return [("invalid" if site.done.returncode in (2, 3) and cause in said else "other", said)]


def starved_unit(site):
    return validity(site, {"media": MEDIUM, "emulate": STARVED}, "CPU")


def unit_in_memory(site):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        return validity(site, {"media": {"directories": [folder]}}, "tmpfs")


CAMPAIGNS = {
    integrated: {"A capped medium": "medium", "A starved CPU": "cpu",
                 "Media exhausted while still rising": "slots"},
    over_a_link: {"A starved load generator": "client", "A shaped link": "network"},
    starved_unit: {"A unit on a starved CPU": "invalid"},
    unit_in_memory: {"A unit on tmpfs": "invalid"}}

need_root()
for campaign, scenarios in CAMPAIGNS.items():
    if campaign.__name__ not in os.environ.get("SCENARIOS", campaign.__name__).split():
        continue
    right = collections.Counter()
    for _ in range(RUNS):
        with new_site() as site:
            for (name, expected), (verdict, why) in zip(scenarios.items(), campaign(site)):
                right[name] += verdict == expected
                if verdict != expected:
                    print(f"  {name} gave '{verdict}': {why}", flush=True)
    for name, expected in scenarios.items():
        judge(f"{name} gives '{expected}', of {RUNS} runs", right[name], low=0.9 * RUNS)
finish()
