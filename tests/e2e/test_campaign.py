"""Whole campaigns on one machine, with the real agent, RocksDB, collectd and tgtd."""
import csv
import os
import shutil
import signal
import statistics
import tempfile
from pathlib import Path

import pytest

from support.api import Rig
from support.browser import PHONE
from support.campaigns import (AMPLIFIED, INVALID, READ_ONLY, Site, descendants, emulated,
                               result_of)
from support.kvserver import redis
from support.meter_servers import HttpMeter
from support.programs import BUILD, ROOT, wait_until

AWKWARD = "</script><b>x"


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("campaign"))
    site.write(
        {"host": {"media": emulated(2, iops=1000), "cost": "$6,000", "power": "0.21 kW",
                  "volume": "30 L", "per_setup": {"disaggregated": {"cost": 6400}}},
         AWKWARD: {"kind": "embedded", "emulate": {"cpus": 0.5, "memory": "512MiB"},
                   "media": emulated(iops=1000), "cost": 180, "power": "8.6 W"}},
        {"threads": [2, 8], "media": [2], "max_rounds": 5, "round": "200ms"}, workload=AMPLIFIED,
        setups=["integrated", "network", "disaggregated"], precondition="client",
        medium={"cost": 90, "power": "3 W", "volume": "100x70x7 mm"}).run()
    site.assert_clean()
    return site


@pytest.mark.root
def test_every_platform_is_measured_in_every_setup(measured):
    results = measured.results()
    assert results["complete"] and results["format"] == 1
    assert {(r["platform"], r["setup"]): r["stands_in"] for r in results["results"]} == {
        ("host", "integrated"): None, ("host", "network"): None, ("host", "disaggregated"): None,
        (AWKWARD, "integrated"): None, (AWKWARD, "network"): None,
        (AWKWARD, "disaggregated"): "network"}
    assert all(p["wops"] > 0 and p["misses"] == p["errors"] == 0 for p in results["points"])
    assert results["unit"]["cache_share"] <= 0.05 and results["unit"]["cpu_experiment"]
    assert {path.name for path in measured.output.iterdir()} == {
        "records.db", "results.json", "results.csv", "report.html", "campaign.yaml"}
    assert str(measured.output / "report.html") in measured.done.stdout
    assert "WOPS" in measured.done.stderr and " left\n" in measured.done.stderr


@pytest.mark.root
def test_every_store_starts_as_one_sorted_run(measured):
    per_point = measured.query(
        "SELECT total(value) FILTER (WHERE name = 'blocks_asked')"
        " / total(value) FILTER (WHERE name = 'gets') FROM counters GROUP BY point")
    assert [blocks for blocks, in per_point] == pytest.approx([1] * len(per_point), abs=0.02)


@pytest.mark.root
def test_the_figures_follow_from_the_raw_counts(measured):
    def confirmed(platform, setup):
        return statistics.mean(wops for wops, in measured.query(
            "SELECT sum(operations * 1e9 / (end_ns - start_ns)) FROM rounds JOIN points"
            " ON point = id WHERE platform = ? AND setup = ? AND purpose = 1 GROUP BY round",
            platform, setup))
    results = measured.results()
    host, board = (confirmed(name, "network") / confirmed("host", "unit")
                   for name in ("host", AWKWARD))
    result = result_of(results, "host", "network")
    assert [result[key] for key in ("mbwus", "usd_per_mbwu", "kw_per_mbwu", "m3_per_mbwu")] == (
        pytest.approx([host, 6180 / host, 0.216 / host, 0.030098 / host]))
    saving = next(s for s in results["savings"] if s["setup"] == "network")
    assert saving["cost"] == pytest.approx(1 - (270 / board) / (6180 / host))
    assert saving["space"] is None
    assert result_of(results, "host", "disaggregated")["cost"] == 6580


@pytest.mark.root
def test_the_fabric_and_the_preconditioning_are_disclosed(measured):
    results = measured.results()
    sweep = next(s for s in results["disclosure"]["sweeps"] if s["setup"] == "disaggregated")
    assert sweep["details"]["fabric"] == "iscsi" and sweep["details"]["target_io"] == "direct"
    result = result_of(results, "host", "disaggregated")
    assert ("user-space initiator" in result["labels"]) == (
        sweep["details"]["initiator"] == "libiscsi")
    assert result["traffic"]["ratio"] > 2
    done = sweep["media"][0]["precondition"]
    assert (done["stand_in"], done["active_bytes"], done["filled_bytes"]) == (
        True, 48 << 20, 128 << 20)
    assert {"cpu", "memory", "disk", "link"} <= {s["group"] for s in results["timeline"]["series"]}


@pytest.mark.root
def test_the_report_is_rebuilt_to_the_byte(measured, tmp_path):
    measured.mbwuctl("report", measured.output, "-o", tmp_path, expect=(0, INVALID))
    for name in ("results.json", "results.csv", "report.html"):
        assert (tmp_path / name).read_bytes() == (measured.output / name).read_bytes()
    with open(tmp_path / "results.csv", encoding="utf-8-sig") as table:
        assert AWKWARD in [row["platform"] for row in csv.DictReader(table)]


@pytest.mark.root
def test_the_report_draws_in_a_browser(measured, browser):
    page = browser.open(measured.output / "report.html")
    assert AWKWARD in page.text("#comparison") and len(page.chart_titles()) > 15
    assert not browser.open(measured.output / "report.html", PHONE).scrolls_sideways()


@pytest.mark.root
def test_a_cache_that_is_left_on_shows_and_makes_the_result_invalid(site):
    results = site.write({"host": {"media": emulated(iops=1000)}},
                         {"caching": "normal", "warmup": "500ms"}).run(expect=INVALID)
    result = results["results"][0]
    assert result["cache_share"] > 0.2 and results["unit"]["cache_share"] <= 0.05
    assert result["valid"] is False and "memory" in " ".join(result["reasons"])


@pytest.mark.aarch64
def test_a_workload_that_writes_keeps_its_data_right(site):
    workload = {"file": "d", "properties": {"recordcount": 500, "dataintegrity": True}}
    results = site.write({"host": {"media": site.directories("disk")}}, {"repeats": 2},
                         workload=workload, setups=["integrated", "network"]).run()
    assert all(p["misses"] == p["errors"] == 0 < p["wops"] for p in results["points"])
    assert [r["repeats"] for r in results["results"]] == [2, 2]
    assert results["results"][0]["ci95_basis"] == "repeats"


def test_the_search_chooses_the_threads(site):
    results = site.write({"host": {"media": site.directories("disk")}},
                         {"threads": "auto", "max_threads": 4, "max_rounds": 1}).run()
    tried = {p["threads"] for p in results["points"] if p["setup"] == "unit"}
    assert len(tried) > 1 and max(tried) <= 4 and results["unit"]["threads"] in tried


@pytest.mark.root
@pytest.mark.parametrize("limit, held", [("10s", True), ("1us", False)])
def test_a_latency_limit_gives_the_highest_rate_that_holds_it(site, limit, held):
    results = site.write({"host": {"media": emulated(iops=1000)}},
                         {"latency_limit": {"latency": limit, "percentile": 95}}).run()
    within = results["results"][0]["latency_limit"]
    rates = [step["rate"] for step in within["tried"]]
    assert len(rates) == 6 and rates == sorted(rates, reverse=not held)
    assert (within["mbwus"] is not None) == held and "keeps p95 latency" in site.done.stdout
    offered = [p for p in results["points"] if p["purpose"] == "rate"]
    assert "intended read" in [latency["operation"] for latency in offered[0]["latency"]]


def test_several_clients_take_the_media_in_turn(site):
    (site.folder / "rig").mkdir()
    with Rig(site.folder / "rig").running() as rig:
        site.write({"host": {"media": site.directories("a", "b", "c"),
                             "client": ["local", rig.access]}}, {"media": [3]}, setups=["network"])
        with site.started() as controller:
            wait_until(lambda: len(site.query("SELECT 1 FROM points WHERE media = 3")) > 0
                       and len(descendants(rig.process.pid, "mbwu-agent")) == 1, "its generator")
            assert controller.wait(120) in (0, INVALID)
    sweep = site.results()["disclosure"]["sweeps"][-1]
    assert sweep["details"]["clients"] == ["local", f"127.0.0.1:{rig.port}"]


def test_an_outside_server_is_a_platform(site):
    with redis(site.folder) as server:
        results = site.write({"host": {"media": site.directories("disk")},
                              "vendor": {"server": f"127.0.0.1:{server.port}", "cost": 300}},
                             setups=["network"]).run()
        assert server.connect().call("DBSIZE") == READ_ONLY["properties"]["recordcount"]
    vendor = result_of(results, "vendor", "network")
    assert vendor["usd_per_mbwu"] == pytest.approx(300 / vendor["mbwus"])
    assert vendor["cache_share"] is None


def test_meters_on_another_agent_add_up(site):
    status = {"StatusSNS": {"ENERGY": {"Power": 60}}}
    (site.folder / "rig").mkdir()
    with HttpMeter({"/cm?cmnd=Status%208": status, "/cm?cmnd=Status%2010": status}) as plug:
        meter = {"type": "tasmota", "url": f"http://{plug.address}", "interval": "100ms"}
        with Rig(site.folder / "rig", meters={"a": meter, "b": meter}).running() as rig:
            power = [{"agent": rig.access, "meter": name} for name in "ab"]
            results = site.write({"host": {"media": site.directories("disk"), "power": power}},
                                 {"idle": "1s", "round": "400ms"}).run()
    result = results["results"][0]
    assert (result["power_source"], result["watts"], result["idle_watts"]) == (
        "measured", pytest.approx(120), pytest.approx(120))
    assert result["joules_per_op"] == pytest.approx(120 / result["wops"])
    kept = b"".join(path.read_bytes() for path in site.output.iterdir())
    assert rig.token.encode() not in kept and rig.token not in site.done.stderr + rig.log


@pytest.mark.root
def test_ctrl_c_cleans_up_and_resume_repeats_no_point(site):
    site.write({"host": {"media": emulated(iops=1000), "emulate": {"cpus": 1}}},
               {"threads": [2, 4], "round": "200ms"}, setups=["disaggregated"])
    with site.started() as controller:
        site.await_rounds("disaggregated")
        controller.send_signal(signal.SIGINT)
        assert controller.wait(60) == 1
    site.assert_clean()
    before = site.results()
    assert before["status"] == "interrupted" and before["unit"]["wops"] > 0
    assert "--resume" in site.said
    site.run(expect=2)
    assert "--resume" in site.done.stderr
    after = site.run("--resume")
    assert after["complete"] and len(after["points"]) == 7
    assert [p["rounds"] for p in after["points"][:len(before["points"])]] == [
        p["rounds"] for p in before["points"]]
    site.write({"host": {"media": emulated(iops=2000)}}).run("--resume", expect=2)
    assert "has changed" in site.done.stderr


def test_a_crash_of_the_store_is_a_reported_failure(site):
    site.write({"host": {"media": site.directories("disk")}}, {"round": "300ms"})
    with site.started() as controller:
        site.await_rounds("integrated")
        agent = descendants(controller.pid, "mbwu-agent")[0]
        os.kill(descendants(agent, "mbwu-agent")[0], signal.SIGQUIT)
        assert controller.wait(60) == 1
    assert "agent local: the store of medium" in site.said and "SIGQUIT" in site.said
    assert site.results()["status"] == "failed" and site.results()["unit"]["wops"] > 0


@pytest.mark.root
def test_a_killed_controller_s_agent_cleans_up(site):
    site.write({"host": {"media": emulated(iops=1000)}}, {"round": "1s"})
    with site.started() as controller:
        site.await_rounds("unit")
        assert site.leftovers()
        controller.kill()
    wait_until(lambda: not site.leftovers(), "the agent to clean up")


@pytest.mark.root
def test_without_root_directories_work_and_the_rest_say_what_they_need():
    with tempfile.TemporaryDirectory(dir="/var/tmp") as scratch:
        folder = Path(scratch)
        for part in ("bin", "lib"):
            shutil.copytree(BUILD / part, folder / "prefix" / part)
        nobody = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
        site = Site(folder, nobody, folder / "prefix/bin/mbwuctl")
        media = site.directories("disk")
        for path in (folder, folder / "disk", folder / "state"):
            os.chown(path, 65534, 65534)
        for platform in ({"media": emulated()}, {"media": media, "emulate": {"cpus": 0.5}}):
            site.write({"host": platform}).run(expect=2)
            assert "root" in site.done.stderr and not site.output.exists()
        results = site.write({"host": {"media": media}}, setups=["network"]).run()
        assert results["complete"] and results["results"][0]["mbwus"] > 0
        site.assert_clean()


@pytest.mark.root
def test_check_prints_the_plan_and_changes_nothing(site):
    said = site.mbwuctl("check", ROOT / "workloads/examples/demo.yaml").stdout
    assert "Expected duration" in said and "disaggregated" in said and "Written" in said
    assert list(site.folder.rglob("*")) == [site.folder / "state"]


GOOD = """\
workload: {file: c, properties: {recordcount: 100}}
platforms:
  host:
    media: {directories: [disk]}
"""


@pytest.mark.parametrize("text, line, words", [
    (GOOD + "    cots: 5\n", 5, ["cots", "cost"]),
    (GOOD + "    cost: -5\n", 5, ["platforms.host.cost"]),
    (GOOD + "    cost: 5\n    cost: 6\n", 6, ["cost"]),
    (GOOD + "    power: wall\n", 5, ["wall", "meter"]),
    (GOOD + "    engine: btree\n", 3, ["btree", "rocksdb"]),
    (GOOD + "    agent: ftp://rig\n", 5, ["agent"]),
    (GOOD + "    client: [local, local]\n", 5, ["twice"]),
    (GOOD + "reference: hots\n", 5, ["reference", "host"]),
    (GOOD + "version: 2\n", 5, ["upgrade"]),
    (GOOD + "setups: [netwrok]\n", 5, ["network"]),
    (GOOD + "setups: [disaggregated]\n", None, ["root|cannot be exported"]),
    (GOOD + "precondition: client\n", 4, ["cannot be preconditioned"]),
    (GOOD + "measure: {threads: [0]}\n", 5, ["measure.threads"]),
    (GOOD + "measure: {round: soon}\n", 5, ["measure.round", "60s|90s"]),
    (GOOD + "measure: {latency_limit: {percentile: 99}}\n", 5, ["latency"]),
    (GOOD + "rocksdb: {options: write_bufer_size=1}\n", 5, ["write_bufer_size"]),
    (GOOD.replace("100", "many"), 1, ["recordcount"]),
    (GOOD.replace("100", "1000000000000"), 4, ["room"]),
    (GOOD.replace("file: c", "file: absent"), 1, ["absent"]),
    (GOOD.replace("[disk]", "[absent]"), 4, ["absent"]),
    (GOOD.replace("{directories: [disk]}", "[ssd0]"), 4, ["local_config"]),
    ("workload: c\n", 1, ["platforms"]),
])
def test_a_bad_campaign_is_refused_before_anything_is_touched(site, text, line, words):
    site.directories("disk")
    site.campaign.write_text(text)
    site.run(expect=2)
    said = site.done.stderr
    assert f"campaign.yaml:{line or ''}" in said
    assert all(any(word in said for word in choices.split("|")) for choices in words), said
    assert not site.output.exists() and list((site.folder / "disk").iterdir()) == []
