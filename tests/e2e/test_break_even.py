"""Measuring a computational drive, and `mbwuctl bep`."""
import json

import pytest
import yaml

from support.campaigns import emulated
from support.programs import ROOT, mbwuctl

TABLE_4 = ROOT / "workloads/examples/bep-table-4.yaml"
HOST, CSD = {"transfer": "1.6s", "compute": "0.8s"}, {"transfer": "5s", "compute": "3s"}


def bep(tmp_path, expect=0, **profile):
    path = tmp_path / "profile.yaml"
    path.write_text(yaml.safe_dump(profile))
    done = mbwuctl("bep", path, "--json", expect=expect)
    return done.stderr if expect else json.loads(done.stdout)


def test_the_savings_of_the_papers_table_4():
    systems = json.loads(mbwuctl("bep", TABLE_4, "--json").stdout)["functions"][0]["systems"]
    assert [round(100 * system["saving"]) for system in systems[1:]] == [32, 55]


def test_times_bandwidths_and_ratios_agree(tmp_path):
    # 8 / m <= 1.6 / m + 0.8 from m = 8, which is a tie.
    profiles = [
        {"host": HOST, "csd": CSD},
        {"size": "8 GB", "host": {"bandwidth": "5 GB/s", "compute_rate": "10 GB/s"},
         "csd": {"bandwidth": "1.6 GB/s", "compute": "3s"}},
        {"ratios": {"tx": 0.32, "comp": 0.8 / 3, "ssd": 2}}]
    for profile in profiles:
        solved = bep(tmp_path, **profile)
        assert (solved["bep"], solved["bep_closed_form"], solved["bep_ci95"]) == (8, 8, None)


@pytest.mark.parametrize("value", [None, "-1s", "0s", "nan", "inf", "1e999s", ""])
@pytest.mark.parametrize("side, stage", [("host", "compute"), ("csd", "transfer")])
def test_a_bad_time_is_refused_by_name(tmp_path, side, stage, value):
    profile = {"host": dict(HOST), "csd": dict(CSD)}
    profile[side][stage] = value
    if value is None:
        del profile[side][stage]
    assert f"{side}.{stage}" in bep(tmp_path, expect=2, **profile)


def test_a_slowdown_below_one_is_refused(tmp_path):
    said = bep(tmp_path, expect=2, host={**HOST, "slowdown": {"compute": 0.9}}, csd=CSD)
    assert "host.slowdown.compute" in said


def test_a_profiles_report_draws_its_charts(tmp_path, browser):
    mbwuctl("bep", TABLE_4, "-o", tmp_path / "out")
    browser.open(tmp_path / "out/report.html")
    assert len(browser.chart_titles()) >= 3 and "CSD system B" in browser.text()


def study(site, platforms=None, **csd):
    platforms = platforms or {name: {"media": site.directories(name)} for name in ("host", "drive")}
    site.campaign.write_text(yaml.safe_dump({"platforms": platforms, "csd": {
        "host": "host", "drive": "drive", "size": "2MiB", "passes": 2, **csd}}))
    return site


def test_from_measurement_to_report(site, browser):
    functions = study(site, chunk="512KiB", threads=[1, 2], pressure=["cpu", "io"]).run(
        )["break_even"]["functions"]
    assert [f["name"] for f in functions] == ["count", "vector-add", "array-merge", "pagerank"]
    for function in functions:
        measured = function["measured"]
        assert function["valid"] and measured["answer"]
        assert function["bep_ci95"][0] <= function["bep"]
        assert [point["threads"] for point in measured["csd"]["threads"]] == [1, 2]
        assert [pressure["kind"] for pressure in measured["pressure"]] == ["cpu", "io"]
        assert all(direction["r_tx"] > 0 for direction in measured["bandwidth"])
    assert json.loads(site.mbwuctl("bep", site.output, "--json").stdout)["functions"] == functions
    plan = site.folder / "plan.yaml"
    plan.write_text("cores: 4")
    again = json.loads(site.mbwuctl("bep", site.output, "--plan", plan, "--json").stdout)
    assert again["functions"][0]["host"]["cores"] == 4
    browser.open(site.output / "report.html")
    assert "pagerank" in browser.text() and browser.chart_titles()


def test_answers_that_differ_make_the_result_invalid(site):
    study(site, functions=["count"], threads=[1], pressure=["memory"]).run()
    with site.edited_fact("csd/trials") as trials:
        trials[-1]["answers"][0][0] += "0"
    site.mbwuctl("report", site.output, expect=3)
    function = site.results()["break_even"]["functions"][0]
    assert not function["valid"] and function["measured"]["answer"] is None


@pytest.mark.root
def test_a_cpu_limit_slows_even_a_short_compute_stage(site):
    platforms = {"host": {"media": emulated()},
                 "drive": {"media": emulated(), "emulate": {"cpus": 0.1}}}
    function = study(site, platforms, functions=["count"], threads=[1], pressure=[], passes=5,
                     size="1MiB").run()["break_even"]["functions"][0]
    assert function["labels"] == ["emulated"] and function["ratios"]["comp"] < 0.5


@pytest.mark.parametrize("keys, named", [
    ({"functions": ["sort"]}, "csd.functions"), ({"drive": "nobody"}, "csd.drive"),
    ({"size": "0"}, "csd.size"), ({"arrays": [3]}, "csd."),
    ({"plan": {"slowdown": {"transfer": 0.5}}}, "csd.plan.slowdown.transfer")])
def test_a_bad_section_is_refused_before_anything_is_touched(site, keys, named):
    study(site, **keys).run(expect=2)
    assert named in site.done.stderr and not site.output.exists()
