"""Functions in campaigns: as the workload, in the `offload:` section, and in `csd:`."""
import json

import pytest
import yaml

from support.campaigns import BRIEF, INVALID, emulated, result_of
from support.offload import build_function

PAGE = 16384


def write(site, **keys):
    platforms = {"host": {"media": site.directories("host"), "cost": 1000},
                 "drive": {"kind": "embedded", "media": site.directories("drive"), "cost": 50}}
    site.campaign.write_text(yaml.safe_dump({"platforms": platforms, **keys}, sort_keys=False))
    return site


def with_own_function(site):
    site.directories("functions")
    build_function("examples/long_lines.c", site.folder / "functions", "long-lines")
    (site.folder / "local.yaml").write_text("functions_dir: functions\n")
    return {"local_config": "local.yaml"}


@pytest.mark.root
def test_a_function_as_the_workload_is_scored_like_any_other(site, browser):
    media = emulated(iops=400)
    results = write(
        site, workload={"function": "tpch-q14", "size": "1MiB", "page": PAGE},
        measure={**BRIEF, "threads": [2], "round": "200ms"}, setups=["integrated", "network"],
        platforms={"host": {"media": media, "cost": 1000},
                   "drive": {"kind": "embedded", "media": media, "cost": 50}}).run()
    assert results["unit"]["cache_share"] == 0 and results["unit"]["engine_name"] is None
    assert {(point["misses"], point["errors"]) for point in results["points"]} == {(0, 0)}
    for result in results["results"]:
        rate = result["data_rate"]
        assert rate["bytes_per_s"] == pytest.approx(result["wops"] * PAGE, rel=0.2)
        assert rate["bytes_per_s_per_usd"] == pytest.approx(rate["bytes_per_s"] / result["cost"])
        assert result["usd_per_mbwu"] == pytest.approx(result["cost"] / result["mbwus"])
    assert len(results["break_even"]["key_value"]) == 2 and "per dollar" in site.done.stdout
    browser.open(site.output / "report.html")


@pytest.mark.parametrize("function", ["rle", "array-merge", "long-lines,pass-through"])
def test_any_function_can_be_the_workload(site, function):
    results = write(site, workload={"function": function, "size": "1MiB"},
                    measure={**BRIEF, "threads": [2]}, setups=["network"],
                    platforms={"host": {"media": site.directories("host")}},
                    **with_own_function(site)).run()
    assert result_of(results, "host", "network")["data_rate"]["bytes_per_s"] > 0
    assert {point["errors"] for point in results["points"]} == {0}


def test_the_sweep_draws_summarizers_figures(site, browser):
    results = write(site, offload={
        "host": "host", "drive": "drive", "functions": [{"name": "long-lines", "width": 9}, "rle"],
        "size": "128KiB", "page": "8KiB", "passes": 2, "placements": [0.5, 1, "filter"],
        "links": ["40MB/s", "4MB/s"], "drive_cpus": [0.5, 0.25]}, **with_own_function(site)).run()
    lines, rle = results["offload"]["functions"]
    assert results["offload"]["emulated"] and lines["valid"] and rle["valid"]
    assert json.loads(lines["result"])["lines"] > 0
    shares = {item["placement"]: item["drive_share"] for item in lines["placements"]}
    assert shares.pop("dynamic") > 0
    assert shares == pytest.approx({"host": 0, "0.5": 0.5, "drive": 1, "filter": 0}, abs=0.04)
    assert "filter" not in [item["placement"] for item in rle["placements"]]
    host, *others = lines["placements"]
    assert [item["speedup"] for item in others] == pytest.approx(
        [host["seconds"] / item["seconds"] for item in others])
    for item in lines["links"]:
        assert item["external_bytes_per_s"] < 1.4 * item["link_limit"]
        assert item["bandwidth_ratio"] == pytest.approx(
            lines["internal_bytes_per_s"] / item["external_bytes_per_s"])
    assert [item["drive_cpus"] for item in lines["drive_cpus"]] == [0.5, 0.25]
    browser.open(site.output / "report.html")
    page = (site.output / "report.html").read_text()
    assert all(title in page for title in ("rle: time by placement", "ratio of bandwidths",
                                           "computing power"))

    with site.edited_fact("offload/trials") as trials:
        next(t for t in trials if t["placement"] == "drive")["runs"][1]["digest"] = "another"
    assert "gave another answer" in site.mbwuctl("report", site.output, expect=INVALID).stdout


def test_functions_of_lines_have_a_break_even_point(site):
    results = write(site, csd={
        "host": "host", "drive": "drive",
        "functions": ["tpch-q14", {"name": "grep", "pattern": "e"}],
        "size": "1MiB", "chunk": "256KiB", "passes": 2, "threads": [1, 2], "pressure": []}).run()
    assert [(f["valid"], f["bep"] >= 1) for f in results["break_even"]["functions"]] == [
        (True, True)] * 2


@pytest.mark.parametrize("keys, message", [
    ({"workload": {"function": "tpch-q7"}}, "did you mean 'tpch-q"),
    ({"workload": {"function": "mine"}}, "nor in the functions_dir of agent local"),
    ({"workload": {"function": "grep"}}, "needs the parameter pattern"),
    ({"workload": {"function": "sql"}, "rocksdb": {"options": "x=1"}}, "no key-value store"),
    ({"offload": {"host": "host", "drive": "drive", "functions": "sql", "placements": [2]}},
     "offload.placements"),
    ({"offload": {"host": "host", "drive": "drive", "functions": "sql", "links": ["1kB/s"]}},
     "at least 100 kB/s")])
def test_mistakes_are_found_before_anything_runs(site, keys, message):
    assert message in write(site, **keys).mbwuctl("check", site.campaign, expect=2).stderr
