"""Campaigns that once gave a wrong number and called it valid. They run side by side, as their caps
leave the CPUs mostly idle. The longest, young.yaml, takes about 45 minutes."""
import shutil
from pathlib import Path

from support.campaigns import READ_ONLY
from support.measuring import finish, first_point, judge, need_root, together
from support.rigs import run_on_drives, run_on_partition

MEASURE = {"threads": [4, 16], "round": "1s", "warmup": "1s", "max_rounds": 25}


def campaign(name, run=lambda site: site.run(timeout=7200)):
    def job(site):
        shutil.copy(Path(__file__).parent / "campaigns" / f"{name}.yaml", site.campaign)
        return run(site)
    return job


def holds(what, fact, entry):
    judge(what, int(fact), low=1)
    if not fact:
        print(f"  {entry['bottleneck_text']} {entry['reasons']}")


def three_drives(*caps):
    return lambda site: run_on_drives(site, caps, MEASURE, workload=READ_ONLY)


need_root()
truth, reloaded, repeated, warm, cold, limiter, squeezed, fits, partition, *drives = together(
    campaign("young-truth", first_point), *map(campaign, [
        "young-reloaded", "young", "cold-truth", "cold", "limiter", "squeezed", "fits"]),
    lambda site: run_on_partition(site, 500, MEASURE)[0],
    three_drives(150, 600, 600), three_drives(600, 150, 600), three_drives(600, 600, 150))

print(f"The paper's mix, left to run: {truth:.0f} WOPS")
for name, results in (("young-reloaded", reloaded), ("young", repeated)):
    for entry in (results["unit"], *results["results"]):
        what = f"{name}, {entry['setup']}, at {entry['wops']:.0f} WOPS"
        judge(f"{what}, against that", entry["wops"] / truth, 0.9, 1.1, " x")
        holds(f"{what}, is valid", entry["valid"] is True, entry)

result, known = cold["results"][0], warm["results"][0]["mbwus"]
judge(f"cold, at {result['mbwus']:.2f} MBWUs, against cold-truth's {known:.2f}",
      result["mbwus"] / known, 0.9, 1.1, " x")
holds("cold is valid", result["valid"] is True, result)

unit = limiter["unit"]
holds("limiter's unit is invalid, with the verdict 'engine'",
      (unit["valid"], unit["bottleneck"]) == (False, "engine"), unit)

result = squeezed["results"][0]
holds("squeezed is invalid, as its data fits in memory",
      result["valid"] is False and "fits in" in " ".join(result["reasons"]), result)

result = fits["results"][0]
holds(f"fits is valid, from {result['media']} drives",
      result["valid"] is True and result["media"] > 1, result)

unit = partition["unit"]
holds("A unit on a partition is sampled and valid",
      unit["valid"] is True and unit["amplification"]["read"] is not None, unit)

for slow, results in enumerate(drives):
    unit, result = results["unit"], results["results"][0]
    judge(f"Three drives, of which ssd{slow} is slow", result["mbwus"], 2.03, 2.47, " MBWUs")
    holds(f"ssd{slow} is named, and the result is valid",
          f"Drive ssd{slow} " in " ".join(unit["notes"]) and result["valid"] is True, result)
finish()
