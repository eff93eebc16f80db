"""The units of workloads that write, against brute force: the same store, not aged, left to run ten
times as long as the unit's ageing and window took. The second half of that run is the known answer.
WORKLOADS and STYLES, if they are set, list those to run."""
import os

from support.campaigns import Site, emulated
from support.measuring import finish, first_point, judge, need_root, together

# The default tree at 1/256 of its size.
TREE = "write_buffer_size=512K;target_file_size_base=256K;max_bytes_for_level_base=2M"
STYLES = {"level": "kCompactionStyleLevel", "universal": "kCompactionStyleUniversal"}
# D's store grows, and with it the answer, so its inserts must stay few beside what was loaded.
RECORDS = {"a": 2550, "b": 2550, "d": 40800, "f": 2550, "mbwu": 2550}
# B and D write a tenth as often, so a faster drive brings their cycles round in reasonable time.
IOPS = {"a": 500, "b": 1500, "d": 1000, "f": 500}
MEASURE = {"threads": [4, 8], "round": "1s", "warmup": "1s", "max_rounds": 25}


def write(site, file, style, measure, iops=None):
    properties = {"recordcount": RECORDS[file], "fieldcount": 1, "fieldlength": 4082}
    return site.write({"host": {"media": emulated(size="2GiB", iops=iops or IOPS[file])}}, measure,
                      workload={"file": file, "properties": properties}, setups=[],
                      rocksdb={"options": f"{TREE};compaction_style={STYLES[style]}"})


def against_brute_force(file, style):
    def job(site):
        unit = write(site, file, style, MEASURE).run(timeout=3600)["unit"]
        half_s = 5 * (unit["ageing"]["stages"][-1]["seconds"] + 5 * unit["batch_s"])
        (site.folder / "brute").mkdir()
        brute = write(Site(site.folder / "brute"), file, style, {
            "threads": [unit["threads"]], "age": "none", "warmup": f"{half_s:.0f}s",
            "round": f"{half_s:.0f}s", "max_rounds": 1})
        return f"{file}, {style}", unit, first_point(brute), 2 * half_s
    return job


def papers_mix(iops):
    return lambda site: write(site, "mbwu", "level", MEASURE, iops).run(timeout=3600)["unit"]


need_root()
trials = [trial for style in os.environ.get("STYLES", " ".join(STYLES)).split()
          for trial in together(*(against_brute_force(file, style)
                                  for file in os.environ.get("WORKLOADS", "a b d f").split()))]
for name, unit, truth, seconds in trials:
    judge(f"Workload {name}: {unit['wops']:.0f} WOPS, against {truth:.0f} in {seconds:.0f} s",
          unit["wops"] / truth, 0.9, 1.1, " x")
slow, fast = together(papers_mix(500), papers_mix(1000))
judge(f"Doubling the cap under the paper's mix, from {slow['wops']:.0f} to {fast['wops']:.0f} WOPS",
      fast["wops"] / slow["wops"], 1.8, 2.2, " x")
units = {"500 IOPS": slow, "1,000 IOPS": fast, **{name: unit for name, unit, *_ in trials}}
for name, unit in units.items():
    if not unit["valid"]:
        print(f"  {name}: {unit['reasons']}")
judge(f"Units that are valid, of {len(units)}",
      sum(unit["valid"] is True for unit in units.values()), low=len(units))
finish()
