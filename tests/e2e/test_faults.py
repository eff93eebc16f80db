"""Three hosts in network namespaces, and what a run does when parts of them fail.

Of the matrix of victims, actions and phases, a seeded sample runs, or with MBWU_FAULTS=all the
whole. No limit on time is asserted here but that the run ends; the times are printed.
"""
import contextlib
import glob
import http.server
import os
import random
import time

import pytest

from support.api import CONTENT_TYPE, encode
from support.campaigns import AMPLIFIED, READ_ONLY, emulated, result_of
from support.faults import MATRIX, strike, three_hosts, write
from support.lab import Lab
from support.meter_servers import Served
from support.programs import run, wait_until

pytestmark = pytest.mark.root

TIMEOUTS = {"outage": "4s", "stall": "5s", "lease": "8s"}
SAMPLE = MATRIX if os.environ.get("MBWU_FAULTS") == "all" else random.Random(5).sample(MATRIX, 3)


@pytest.fixture
def lab(site):
    with three_hosts(site) as made:
        yield made


def test_three_hosts_in_all_three_setups(site, lab):
    results = write(site, lab, {"load_rate": 0}, workload=AMPLIFIED, timeouts=TIMEOUTS,
                    setups=["integrated", "network", "disaggregated"]).run()
    assert results["complete"] and [r["mbwus"] > 0 for r in results["results"]] == [True] * 3
    sweep = results["disclosure"]["sweeps"][-1]
    assert [sweep[role].split(":")[0] for role in ("client", "agent", "target")] == [
        host.address for host in lab.hosts.values()]
    assert result_of(results, "host", "disaggregated")["traffic"]["ratio"] > 2


@pytest.mark.parametrize("victim, action, phase", SAMPLE)
def test_a_fault_stops_the_run_and_resume_finishes_it(site, lab, victim, action, phase):
    print(f"over after {strike(site, lab, victim, action, phase, TIMEOUTS):.1f} s")
    site.assert_clean()
    finished = site.query("SELECT id FROM points WHERE finished")
    wait_until(lambda: site.mbwuctl("check", site.campaign, expect=None).returncode == 0,
               "the agents to be free")
    assert len(site.run("--resume")["points"]) == 7
    assert site.query("SELECT id FROM points WHERE finished")[:len(finished)] == finished


def test_a_short_outage_of_the_control_link_costs_nothing(site, lab):
    write(site, lab, {"load_rate": 0, "max_rounds": 5, "round": "400ms"})
    with site.started() as controller:
        site.await_rounds("disaggregated")
        lab.switch.run("ip", "route", "add", "blackhole", lab["client"].address)
        time.sleep(2)
        lab.switch.run("ip", "route", "delete", "blackhole", lab["client"].address)
        assert controller.wait(120) in (0, 3)
    assert site.query("SELECT count(*), min(finished) FROM points") == [(6, 1)]


def test_a_step_that_outlasts_every_time_out_is_not_taken_for_death(site):
    results = site.write({"host": {"media": site.directories("disk")}}, {"load_rate": 400},
                         setups=[], timeouts={"outage": "2s", "stall": "2s", "lease": "4s"}).run()
    load = next(p for p in results["timeline"]["phases"] if p["name"] == "load")
    assert results["complete"] and load["end_s"] - load["start_s"] > 4


def test_a_full_disk_stops_the_run_and_is_named(site):
    inserts = {"file": "d", "properties": {**READ_ONLY["properties"], "recordcount": 100,
                                           "readproportion": 0, "insertproportion": 1}}
    results = site.write({"host": {"media": emulated(size="24MiB")}},
                         {"round": "60s"}, workload=inserts).run(expect=1)
    assert "agent local" in results["error"] and "No space left" in results["error"]


def test_an_agent_whose_clock_is_ahead_and_steps_back(site):
    offset = site.folder / "offset"
    offset.write_text("+37")
    faked = ["env", "TZ=Asia/Tokyo", f"FAKETIME_TIMESTAMP_FILE={offset}",
             "FAKETIME_CACHE_DURATION=1", "FAKETIME_DONT_FAKE_MONOTONIC=1",
             "ASAN_OPTIONS=verify_asan_link_order=0",
             "LD_PRELOAD=" + glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")[0],
             "unshare", "--time", "--monotonic=86400"]
    if run(*faked, "true", expect=None).returncode:
        faked = faked[:-3]
    with Lab(site.folder, "platform") as lab:
        site.command[:0] = lab.switch.enter
        lab["platform"].process.kill()
        lab["platform"].process.wait()
        lab.start("platform", *faked)
        site.write({"host": {**lab.roles(), "media": emulated(iops=1000)}}, {"round": "300ms"})
        with site.started() as controller:
            site.await_rounds("unit")
            offset.write_text("+32")
            assert controller.wait(400) in (0, 3)
    results = site.results()
    assert results["disclosure"]["agents"][0]["wall_offset_s"] == pytest.approx(37, abs=0.5)
    starts = [point["start_s"] for point in results["points"]]
    assert starts == sorted(starts) and 0 < starts[0] and starts[-1] < 1000
    assert all(point["end_s"] > point["start_s"] for point in results["points"])


@pytest.mark.parametrize("status, reply, words", [
    (200, {1: "0.0.1", 2: 0}, "version 0.0.1, too old"),
    (404, {1: "no such route; this agent speaks revision 1 of /v2/"}, "/v2/")])
def test_an_agent_of_another_version_is_named(site, status, reply, words):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            self.send_response(status)
            self.send_header("Content-Type", CONTENT_TYPE)
            self.end_headers()
            self.wfile.write(encode(reply))

    with contextlib.ExitStack() as stack:
        agent = stack.enter_context(Served())
        agent.serve(http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        site.write({"host": {"agent": f"http://{agent.address}", "media": ["a"]}}).run(expect=1)
    assert words in site.done.stderr and agent.address in site.done.stderr
    assert not site.output.exists()
