"""`mbwuctl import`, and tables as people save them."""
import csv
import json

import pytest

from support.campaigns import result_of
from support.programs import ROOT, mbwuctl
from support.tables import PAPER, imported

INPUTS = ROOT / "tests/e2e/inputs"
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
    "units": CLEAN.replace("6000,210", '"$6,000",0.21 kW'),
    "short rows": CLEAN.replace("1000.5,,", "1000.5"),
    "units in the headings": "platform,setup,WOPS (kops/s),Cost k$,power_mW\nhôte,unit,1.0005,,\n"
                             "hôte,integrated,6.003,6,210000\nboard,integrated,0.50025,0.18,8600\n"}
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


UNIT = "host,unit,100\n"
DOUBTFUL = {
    "thousands": ((INPUTS / "table-thousands.csv").read_text(), "'$6,400' is ambiguous"),
    "thousands in wops": ("platform,setup,wops,cost\nhost,unit,10,250\nhost,network,900\n",
                          "'10,250' is ambiguous"),
    "a bare volume": ((INPUTS / "table-euros.csv").read_text(), "litres or cubic metres"),
    "blanks": ("platform setup wops cost watts\nhost unit 100\nhost network 500 210\n", "write -"),
    "a setting": ("platform,setup,wops,drives\nhost,unit,100,1\nhost,network,100,1\n"
                  "host,network,200,2\nhost,network,400,4\n", "unknown column 'drives'"),
    "any column": ("platform,setup,wops,xyz\nhost,unit,100,a\nhost,unit,200,b\n", "'xyz'"),
    "two workloads": ("platform,setup,wops,workload\nhost,unit,1,a\nhost,network,2,c\n",
                      "only one workload"),
    "a part of the cost": ("platform,setup,wops,cost,drive_cost\n" + UNIT, "'drive_cost'"),
    "a heading's words": ("platform,setup,wops,Cost (per drive)\n" + UNIT, "'per drive'"),
    "a unit in the title": ("WOPS in thousands\nplatform,setup,wops\n" + UNIT, "title"),
    "two currencies": ("platform,setup,wops,cost\n" + UNIT + "host,network,5,€6000\n"
                       "board,network,1,$180\n", "run.csv:4: cost: this price is in USD"),
    "against the heading": ("platform,setup,wops,Cost €\n" + UNIT + "host,network,5,£6\n", "GBP"),
    "an unnumbered repeat": ("platform,setup,wops,repeat\n" + UNIT + "host,unit,9,1\n", "repeat")}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_nothing_is_dropped_unread(tmp_path, case):
    table, words = DOUBTFUL[case]
    assert words in imported(tmp_path / "run", table, expect=2)


@pytest.mark.parametrize("columns, flags", [
    ("xyz", ["--ignore-column", "xyz"]), ("comment", []), ("xyz,round", [])])
def test_a_column_that_changes_nothing_is_let_through(tmp_path, columns, flags):
    numbers = ("1", "2") if "round" in columns else ("", "")
    table = (f"platform,setup,wops,{columns}\nhost,unit,100,a,{numbers[0]}\n"
             f"host,unit,200,b,{numbers[1]}\n")
    assert imported(tmp_path / "run", table, *flags)["unit"]["wops"] == 150


@pytest.mark.parametrize("heading, cell, currency, shown", [
    ("Cost €", "6000", "EUR", "€1,200"), ("price", "6000 CHF", "CHF", "CHF 1,200"),
    ("cost,currency", "6000,gbp", "GBP", "£1,200"), ("cost", "6000", "USD", "$1,200")])
def test_money_keeps_its_currency(tmp_path, heading, cell, currency, shown):
    table = tmp_path / "table.csv"
    table.write_text(f"platform,setup,wops,{heading}\n{UNIT}host,network,500,{cell}\n")
    printed = mbwuctl("import", table, "-o", tmp_path / "run").stdout
    results = json.loads((tmp_path / "run/results.json").read_text())
    assert (results["currency"], results["results"][0]["usd_per_mbwu"]) == (currency, 1200)
    page = (tmp_path / "run/report.html").read_text().split("<main>")[1].split("</main>")[0]
    assert shown in printed and shown in page
    assert currency == "USD" or "$" not in printed + page


def test_the_winner_is_chosen_by_the_mean_of_its_repeats(tmp_path):
    table = "platform,setup,wops,threads,repeat\n" + UNIT + "".join(
        f"host,network,{wops},{threads},{repeat}\n"
        for threads, values in {4: (100, 100, 700), 8: (490, 500, 510)}.items()
        for repeat, wops in enumerate(values, 1))
    result = imported(tmp_path / "run", table)["results"][0]
    assert (result["threads"], result["wops"], result["repeats"]) == (8, 500, 3)
    assert result["wops_ci95_basis"] == "repeats" and result["curve"][0]["wops"] == 500
    assert result["wops_ci95"] == pytest.approx([475.16, 524.84], abs=0.01)


def test_a_runs_own_table_gives_its_results_again(tmp_path):
    first = imported(tmp_path / "first", (
        "platform,setup,wops,kind,Cost €,watts,Volume (L),power_scope,valid\n" + UNIT +
        "host,network,520.125,,6000,210,30,wall,\nhost,disaggregated,328,,6000,260,30,wall,no\n"
        "=board,network,37,embedded,180,8.6,0.2,,\n"), expect=3)
    again = imported(tmp_path / "again", (tmp_path / "first/results.csv").read_bytes(), expect=3)
    keys = ("platform", "setup", "mbwus", "cost", "watts", "volume_m3", "power_source",
            "power_scope", "stands_in", "valid")
    assert len(first["results"]) == 4 and again["currency"] == "EUR"
    assert {tuple(result[key] for key in keys) for result in again["results"]} == {
        tuple(result[key] for key in keys) for result in first["results"]}


def test_the_table_is_never_replaced(tmp_path):
    (tmp_path / "results.csv").write_text(CLEAN)
    said = mbwuctl("import", "results.csv", "-o", ".", cwd=tmp_path, expect=2).stderr
    assert "results.csv" in said and (tmp_path / "results.csv").read_text() == CLEAN
    assert [path.name for path in tmp_path.iterdir()] == ["results.csv"]


def test_terminal_escapes_in_a_cell_are_shown_as_text(tmp_path):
    said = imported(tmp_path / "run", CLEAN.replace("6003", "\x1b[2J\x9b1m"), expect=2)
    assert r"\x1b[2J\u009b1m" in said and "\x1b" not in said
