"""Faults that strike a disaggregated campaign on three hosts."""
import contextlib
import os
import signal
import time

from support.campaigns import descendants, emulated
from support.lab import Lab
from support.programs import wait_until

PHASES = ["precondition", "load", "measure"]
# The host that each victim is on, its program, and the phases in which it runs.
VICTIMS = {"server": ("platform", "mbwu-kvserver", PHASES[2:]),
           "tgtd": ("target", "tgtd", PHASES[1:]),
           "collectd": ("platform", "collectd", PHASES),
           "platform's agent": ("platform", None, PHASES),
           "target's agent": ("target", None, PHASES),
           "client's agent": ("client", None, PHASES),
           "controller": (None, None, PHASES)}
MATRIX = [(victim, action, phase) for victim, (_, _, phases) in VICTIMS.items()
          for action in ("kill", "freeze") for phase in phases]
MATRIX += [(f"{host}'s agent", "cut", phase) for host in ("platform", "target") for phase in PHASES]


@contextlib.contextmanager
def three_hosts(site):
    with Lab(site.folder, "client", "platform", "target") as lab:
        site.command[:0] = lab.switch.enter
        yield lab


def write(site, lab, measure=None, **keys):
    return site.write({"host": {**lab.roles(), "media": emulated(size="128MiB", iops=2000)}},
                      {"load_rate": 2000, "round": "200ms", **(measure or {})},
                      **{"setups": ["disaggregated"], "precondition": "enterprise", **keys})


def _await_phase(site, phase):
    table = {"precondition": "sweeps", "load": "media"}.get(phase)
    if table:
        site.await_row(f"SELECT 1 FROM {table} WHERE setup = 'disaggregated'")
    else:
        site.await_rounds("disaggregated")


def _recover(lab, host, program, action):
    if action == "cut":
        lab.mend(host)
    elif not program and action == "kill":
        lab[host].process.wait()
        lab.start(host)
    elif not program:
        lab[host].process.send_signal(signal.SIGCONT)


def strike(site, lab, victim, action, phase, timeouts):
    """Runs a campaign into the fault, which must stop it, and then mends the fault. Gives the
    seconds until the controller had ended, or if that is the victim, the agents' jobs."""
    host, program, _ = VICTIMS[victim]
    # The sweep must outlast the ten seconds for which collectd may be silent.
    slow = {"round": "1700ms"} if (victim, action) == ("collectd", "freeze") else {}
    write(site, lab, {"threads": [2, 4], **slow}, timeouts=timeouts)
    with site.started() as controller:
        _await_phase(site, phase)
        process = lab[host].process if host else controller
        pid = descendants(process.pid, program)[0] if program else process.pid
        struck = time.monotonic()
        if action == "cut":
            lab.cut(host)
        else:
            os.kill(pid, signal.SIGKILL if action == "kill" else signal.SIGSTOP)
        if host:
            assert controller.wait(120) == 1
        else:
            wait_until(lambda: not any(descendants(h.process.pid) for h in lab.hosts.values()),
                       "the leases to end", timeout=120)
        seconds = time.monotonic() - struck
    if host:
        assert lab[host].address in site.results()["error"]
        _recover(lab, host, program, action)
    return seconds
