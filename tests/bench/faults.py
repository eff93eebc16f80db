"""How soon a run stops, at the default time-outs, when a part of it falls silent."""
import contextlib
import io

from support.faults import MATRIX, strike, three_hosts
from support.measuring import finish, judge, need_root, new_site

need_root()
for victim, action, phase in MATRIX:
    if victim == "controller" or action == "kill":
        continue
    with new_site() as site, contextlib.redirect_stdout(io.StringIO()), three_hosts(site) as lab:
        seconds = strike(site, lab, victim, action, phase, timeouts={})
    judge(f"{action} the {victim} in the {phase} phase", seconds, high=30, unit=" s")
finish()
