"""`mbwuctl import`, and tables as people save them."""
import csv

import pytest

from support.campaigns import result_of
from support.tables import PAPER, imported

CLEAN = ("platform,setup,wops,cost,watts\nhôte,unit,1000.5,,\nhôte,integrated,6003,6000,210\n"
         "board,integrated,500.25,180,8.6\n")
FORMS = {
    "a byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "a Windows code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "case and spaces": CLEAN.replace("platform,setup,wops", " Platform , SETUP,WOPS "),
    "a title and empty rows": "Bench results,,,,\n\n" + CLEAN.replace("\nb", "\n,,,,\n\nb"),
    "units": CLEAN.replace("6000,210", '"$6,000",0.21 kW')}
OF_LOGS = "platform,setup,media,round,ycsb_log\nhost,unit,1,1,a.log\n"


def ycsb_log(wops, extra=""):
    return (f"[OVERALL], RunTime(ms), 10000\n[OVERALL], Throughput(ops/sec), {wops}\n"
            f"[READ], Operations, {wops * 10}\n[READ], Return=OK, {wops * 10}\n{extra}")


def test_the_papers_three_cost_savings(tmp_path):
    savings = imported(tmp_path / "run", PAPER.read_bytes())["savings"]
    assert [saving["cost"] for saving in savings] == pytest.approx([0.64, 0.5786, 0.734], abs=0.001)


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_clean_result(tmp_path, form):
    results = imported(tmp_path / "run", FORMS[form])["results"]
    assert [(r["platform"], r["mbwus"], r["cost"], r["watts"]) for r in results] == [
        ("hôte", 6, 6000, 210), ("board", 0.5, 180, 8.6)]


@pytest.mark.parametrize("old, new, words", [
    ("6003", "fast", "run.csv:3"), ("6003", "-1", "run.csv:3"), ("6003", "nan", "run.csv:3"),
    ("hôte,unit,1000.5,,\n", "", "unit"), ("integrated,6003", "wireless,6003", "wireless"),
    ("wops,", "speed,", "wops")])
def test_a_bad_table_is_refused_with_its_cause(tmp_path, old, new, words):
    assert words in imported(tmp_path / "run", CLEAN.replace(old, new), expect=2)


def test_an_unknown_price_is_not_zero(tmp_path):
    results = imported(tmp_path / "run", CLEAN.replace("180,", ","))
    assert results["results"][1]["cost"] is None and results["savings"][0]["cost"] is None


def test_a_name_never_becomes_a_formula(tmp_path):
    imported(tmp_path / "run", CLEAN.replace("board", "=1+1"))
    with open(tmp_path / "run/results.csv", encoding="utf-8-sig") as table:
        assert "'=1+1" in [row["platform"] for row in csv.DictReader(table)]


def test_the_logs_of_one_round_add_up(tmp_path):
    for name, wops in {"a": 1000, "b": 900, "c": 800}.items():
        (tmp_path / f"{name}.log").write_text(ycsb_log(wops))
    results = imported(tmp_path / "run",
                       OF_LOGS + "host,integrated,2,1,b.log\nhost,integrated,2,1,c.log\n")
    assert result_of(results, "host", "integrated")["mbwus"] == pytest.approx(1.7)


def test_a_log_without_a_result_is_named(tmp_path):
    (tmp_path / "a.log").write_text("Loading workload...\nStarting test.\n")
    assert "a.log" in imported(tmp_path / "run", OF_LOGS, expect=2)


def test_a_log_with_failed_operations_is_named(tmp_path):
    (tmp_path / "a.log").write_text(ycsb_log(1000, "[READ], Return=ERROR, 50\n"))
    results = imported(tmp_path / "run", OF_LOGS, expect=3)
    assert results["unit"]["valid"] is False and "a.log" in str(results)


POWERED = ("platform,setup,wops,power_log,start,end\nhost,unit,1000,,,\n"
           "host,integrated,2000,power.csv,2024-03-01T10:00:10Z,2024-03-01T10:00:20Z\n")


def power_log(tmp_path, stamp):
    """100 W, but for 200 W in the measured ten seconds."""
    (tmp_path / "power.csv").write_text("time,watts\n" + "".join(
        f"{stamp.format(second)},{200 if 10 <= second <= 20 else 100}\n" for second in range(31)))


@pytest.mark.parametrize("stamp, flags", [
    ("2024-03-01T10:00:{:02}Z", []), ("17092872{:02}", []),
    ("2024-03-01 11:00:{:02}", ["--power-zone", "+01:00"]),
    ("01/03/2024 10:00:{:02}", ["--zone", "UTC", "--date-order", "dmy"])])
def test_power_is_the_mean_over_the_round(tmp_path, stamp, flags):
    power_log(tmp_path, stamp)
    assert imported(tmp_path / "run", POWERED, *flags)["results"][0]["watts"] == 200


def test_an_ambiguous_date_is_refused(tmp_path):
    power_log(tmp_path, "01/03/2024 10:00:{:02}")
    assert "--date-order" in imported(tmp_path / "run", POWERED, "--zone", "UTC", expect=2)
