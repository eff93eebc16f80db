"""Whether one drive's measurement predicts where arrays that are really run cross."""
import contextlib
import math

import yaml

from support.api import Rig
from support.campaigns import emulated
from support.measuring import finish, judge, need_root, new_site

DRIVES = 6
# The host's own CPU is limited too, so that computing is a fair part of its time.
HOST = {"media": emulated(DRIVES, "128MiB", bandwidth="16MB"), "emulate": {"cpus": 0.02}}
DRIVE = {"media": emulated(1, "128MiB", bandwidth="13MB"), "emulate": {"cpus": 0.01}}

need_root()
with new_site() as site, contextlib.ExitStack() as stack:
    drives = {}
    for name in (f"drive{number}" for number in range(DRIVES)):
        site.directories(name)
        rig = stack.enter_context(Rig(site.folder / name).running())
        drives[name] = {**DRIVE, "agent": rig.access}
    site.campaign.write_text(yaml.safe_dump({"platforms": {"host": HOST, **drives}, "csd": {
        "host": "host", "drive": list(drives), "functions": ["array-merge"], "size": "32MiB",
        "passes": 3, "threads": [1], "pressure": [], "arrays": list(range(1, DRIVES + 1))}}))
    function = site.run()["break_even"]["functions"][0]

arrays = function["measured"]["arrays"]
for array in arrays:
    print("{drives} drives: the host takes {host_s:.2f} s (model {host_model_s:.2f}), computational"
          " drives {csd_s:.2f} s (model {csd_model_s:.2f})".format(**array))
crossing = next((a["drives"] for a in arrays if a["csd_s"] <= a["host_s"]), math.inf)
judge("The crossing of the arrays", crossing, 2, DRIVES)
judge("The count predicted from one drive", function["bep"], crossing - 1, crossing + 1)
finish()
