"""The unit and MBWUs against media whose caps are known."""
from support.campaigns import READ_ONLY, emulated, result_of
from support.measuring import finish, judge, need_root, new_site

MEASURE = {"threads": [4, 16], "media": [1, 3], "round": "1s", "warmup": "1s", "max_rounds": 10}
WORKLOAD = {**READ_ONLY, "properties": {**READ_ONLY["properties"], "recordcount": 4000}}
STARVED = {"cpus": 0.005}  # 5 us for each of the medium's reads, where a fast core needs about 15


def measure(platforms, **keys):
    with new_site() as site:
        return site.write(platforms, MEASURE, workload=WORKLOAD, **keys).run()


need_root()
slow = measure({"host": {"media": emulated(iops=500)}}, setups=[])["unit"]
results = measure({"host": {"media": emulated(3, iops=1000)},
                   "starved": {"media": emulated(iops=1000), "emulate": STARVED}})
unit = results["unit"]
print(f"The unit: {slow['wops']:.0f} WOPS at a cap of 500, and {unit['wops']:.0f} at 1,000")
judge("Units that are valid, of 2", sum(u["valid"] is True for u in (slow, unit)), low=2)
judge("Doubling the cap", unit["wops"] / slow["wops"], 1.8, 2.2, " x")
judge("Three media", result_of(results, "host", "integrated")["mbwus"], 2.7, 3.3, " MBWUs")
starved = result_of(results, "starved", "integrated")
judge(f"A starved platform, with the verdict '{starved['bottleneck']}'", starved["mbwus"],
      high=0.99, unit=" MBWUs")
judge("The unit's cache_share", max(slow["cache_share"], unit["cache_share"]), high=0.05)
finish()
