"""How long the demo's campaign takes, and how often it is valid throughout, in RUNS runs."""
import os
import shutil
import time

from support.measuring import finish, judge, need_root, new_site
from support.programs import ROOT

RUNS = int(os.environ.get("RUNS", 10))

need_root()
minutes, valid = [], 0
for _ in range(RUNS):
    with new_site() as site:
        shutil.copy(ROOT / "workloads/examples/demo.yaml", site.campaign)
        start = time.monotonic()
        results = site.run(timeout=3600)
        minutes.append((time.monotonic() - start) / 60)
    entries = [results["unit"], *results["results"]]
    valid += all(entry["valid"] is True for entry in entries)
    scores = ", ".join(f"{each['mbwus']:.2f} {each['bottleneck']}" for each in results["results"])
    print(f"  {minutes[-1]:.1f} min: {results['unit']['wops']:.0f} WOPS; {scores}", flush=True)
    for entry in entries:
        if entry["valid"] is not True:
            print(f"    {entry['platform']}, {entry['setup']}: {entry['reasons']}", flush=True)
judge("The longest run", max(minutes), high=6, unit=" min")
judge(f"Runs that are valid throughout, of {RUNS}", valid, low=0.9 * RUNS)
finish()
