"""`mbwuctl compare`: differences, the gate, and the published site."""
import json
import os

import pytest

from support.campaigns import READ_ONLY, Site
from support.programs import mbwuctl
from support.tables import imported, rounds


def compare(tmp_path, wops, *flags, expect=0):
    imported(tmp_path / "before", rounds(500))
    imported(tmp_path / "after", rounds(wops))
    return mbwuctl("compare", tmp_path / "before", tmp_path / "after", *flags, expect=expect).stdout


@pytest.mark.parametrize("wops, word", [(502, "noise"), (400, "clear")])
def test_a_difference_is_held_against_the_intervals(tmp_path, wops, word):
    board = compare(tmp_path, wops).split("board, integrated")[1]
    assert word in board[board.index("WOPS"):board.index("MBWUs")]


@pytest.mark.parametrize("wops, status", [(480, 0), (470, 1)])
def test_the_gate(tmp_path, wops, status):
    said = compare(tmp_path, wops, "--fail-below", "95%", expect=status)
    assert ("Gate failed" in said) == bool(status)


def test_a_result_that_has_gone_fails_the_gate(tmp_path):
    imported(tmp_path / "before", rounds(500))
    imported(tmp_path / "after", rounds(500, board="other"))
    mbwuctl("compare", tmp_path / "before", tmp_path / "after", "--fail-below", "0.95", expect=1)


def test_two_currencies_are_shown_but_not_compared(tmp_path):
    imported(tmp_path / "before", rounds(500))
    imported(tmp_path / "after", rounds(500).replace("cost", "Cost \u20ac"))
    said = mbwuctl("compare", tmp_path / "before", tmp_path / "after").stdout
    row = next(line for line in said.splitlines() if "Cost/MBWU" in line)
    assert "$1,000" in row and "\u20ac1,000" in row and "%" not in row
    assert "Prices are in USD in before but in EUR in after" in said


@pytest.mark.parametrize("version, named, unnamed", [("7.8.3", "store.options", "store.version"),
                                                     ("9.10.0", "store.version", "store.options")])
def test_a_store_that_differs_gets_a_warning(tmp_path, version, named, unnamed):
    for name, store in [("before", {"version": "7.8.3", "options": {"block_size": "4096"}}),
                        ("after", {"version": version, "options": {"block_size": "8192"}})]:
        results = imported(tmp_path / name, rounds(500))
        results["disclosure"]["sweeps"][0]["store"] = store
        (tmp_path / name / "results.json").write_text(json.dumps(results))
    said = mbwuctl("compare", tmp_path / "before", tmp_path / "after").stdout
    assert named in said and unnamed not in said


def test_a_folder_that_is_no_run_is_named(tmp_path):
    imported(tmp_path / "run", rounds(500))
    assert "absent" in mbwuctl("compare", tmp_path / "run", tmp_path / "absent", expect=2).stderr


def test_the_site_links_each_report(tmp_path, browser):
    compare(tmp_path, 400, "-o", tmp_path / "site")
    browser.open(tmp_path / "site/index.html")
    links = {link.get_attribute("href") for link in browser.find_all("a[href$='report.html']")}
    assert len(links) == 2 and all(os.path.exists(link.removeprefix("file://")) for link in links)


def test_unlike_runs_get_a_warning_and_are_published_without_names(tmp_path):
    outputs = []
    for records in (1000, 2000):
        (folder := tmp_path / str(records)).mkdir()
        site = Site(folder)
        workload = {"file": "c", "properties": {**READ_ONLY["properties"], "recordcount": records}}
        results = site.write({"rig": {"media": site.directories("disk")}}, workload=workload,
                             setups=[]).run()
        outputs.append(site.output)
    inventory = results["disclosure"]["agents"][0]["inventory"]
    said = mbwuctl("compare", *outputs, "--anonymize", "-o", tmp_path / "site", expect=(0, 3))
    assert "comparable" in said.stdout and "workload" in said.stdout
    for path in (tmp_path / "site").rglob("*.*"):
        assert f'"{inventory["hostname"]}"' not in path.read_text(), path
        assert f'>{inventory["hostname"]}<' not in path.read_text(), path
    assert not list((tmp_path / "site").rglob("records.db"))
