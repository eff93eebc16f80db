"""Load generators' logs: each format is read, and each log is believed about itself."""
import datetime
import json
import random

import pytest

from support.programs import ROOT, mbwuctl
from support.tables import imported

INPUTS = ROOT / "tests/e2e/inputs"
TABLE = "platform,setup,wops,ycsb_log\nhost,unit,100,\nhost,network,,a.log\n"


def logged(tmp_path, log, expect=0):
    """The result for the name of an input or the text of a log; or what was said in refusing."""
    (tmp_path / "a.log").write_text(log if "\n" in log else (INPUTS / log).read_text())
    results = imported(tmp_path / "run", TABLE, expect=expect)
    return results if expect == 2 else results["results"][0]


def java(wops=1000, seconds=10, **shares):
    lines = [f"[OVERALL], RunTime(ms), {seconds * 1000}", f"[OVERALL], Throughput(ops/sec), {wops}"]
    for name, share in (shares or {"READ": 1}).items():
        count = round(wops * seconds * share)
        lines += [f"[{name}], Operations, {count}", f"[{name}], Return=OK, {count}"]
    return "\n".join(lines) + "\n"


def go(**counts):
    return "".join(f"{name:6} - Takes(s): 10.0, Count: {count}, OPS: {count / 10}, Avg(us): 9\n"
                   for name, count in counts.items())


def cpp(phase, operations, status):
    return (f"2025-03-01 10:00:00 0 sec: 0 operations;\n2025-03-01 10:00:10 10 sec: {status}\n"
            f"{phase} runtime(sec): 10\n{phase} operations(ops): {operations}\n"
            f"{phase} throughput(ops/sec): {operations / 10:.5e}\n")


def prefixed(prefix, text):
    return "".join(prefix + line for line in text.splitlines(keepends=True))


FINISHED = "Run finished, takes 12.1s\n"
JSON = (INPUTS / "log-json.txt").read_text()
FORMATS = {
    "go-ycsb": ("log-go-ycsb.txt", 1000),
    "YCSB-cpp": ("log-ycsb-cpp.txt", 1000),
    "JSON": ("log-json.txt", 21276.59574468085),
    "JSON on one line": (json.dumps(json.loads(JSON)) + "\n", 21276.59574468085),
    "JSON after a prefix": (prefixed("ycsb-1  | ", JSON), 21276.59574468085),
    "Compose": (prefixed("\x1b[36mycsb_1  |\x1b[0m ", java()), 1000),
    "a logger": (prefixed("2025-03-01 10:00:00,123 [main], INFO [pod/a] - ", java()), 1000),
    "Docker's file": ("".join(json.dumps({"log": line + "\n"}) + "\n"
                              for line in java().splitlines()), 1000),
    "go-ycsb's summaries": (prefixed("[pod/a] ", go(READ=5) + FINISHED + go(READ=10000)), 1000),
    "go-ycsb's read-modify-writes": (
        FINISHED + go(READ=10000, READ_MODIFY_WRITE=5000, TOTAL=15000, UPDATE=5000), 1000),
    "go-ycsb's table": (FINISHED + "| OPERATION | TAKES(S) | COUNT | OPS |\n"
                        "| READ | 10.0 | 10000 | 1000.0 |\n", 1000),
    "go-ycsb's JSON": (FINISHED + '[{"Count":"10000","OPS":"1000.0","Operation":"READ",'
                       '"Takes(s)":"10.0"}]\n', 1000),
    "YCSB-cpp's load and run": (cpp("Load", 90000, "90000 operations; [INSERT: Count=90000 Max=1]")
                                + cpp("Run", 10000, "10000 operations; [READ: Count=10000 Max=1]"),
                                1000),
    "a target that was not reached": ("Command line: -t -target 5000\n" + java(), 1000),
    "a run of inserts": ("Command line: -db x -t\n" + java(INSERT=1), 1000)}


@pytest.mark.parametrize("form", FORMATS)
def test_each_format_gives_its_throughput(tmp_path, form):
    log, wops = FORMATS[form]
    result = logged(tmp_path, log)
    assert result["wops"] == pytest.approx(wops) and result["valid"] is None


INVALID = {
    "our own": ("log-own-invalid.txt", "interrupted"),
    "complete but invalid": (java() + "[MBWU], Complete, 1\n[MBWU], Valid, 0\n", "is invalid"),
    "only inserts": ("log-load-phase.txt", "load phase"),
    "a target": ("log-throttled.txt", "held to a target of 200"),
    "a target as a property": ("Command line: -p target=1000 -t\n" + java(), "target"),
    "our own target": (java() + "[MBWU], Target(ops/sec), 1000.0\n", "target"),
    "go-ycsb's target": ('"target"="1000"\n' + FINISHED + go(READ=10000), "target"),
    "go-ycsb's load": ('"dotransactions"="false"\n' + FINISHED + go(INSERT=9), "load phase"),
    "go-ycsb's signal": ("Got signal [interrupt] to exit.\n" + FINISHED + go(READ=9), "signal"),
    "go-ycsb's errors": (FINISHED + go(READ=10000, READ_ERROR=7), "(7 of them)"),
    "YCSB-cpp's load": (cpp("Load", 90, "90 operations;"), "load phase"),
    "YCSB-cpp's errors": (cpp("Run", 90, "90 operations; [READ: Count=83 Max=1] "
                              "[READ-FAILED: Count=7 Max=1]"), "(7 of them)"),
    "a dead thread": ('Exception in thread "Thread-3" java.lang.Error\n' + java(), "thread died")}


@pytest.mark.parametrize("case", INVALID)
def test_a_log_is_believed_about_itself(tmp_path, case):
    log, words = INVALID[case]
    result = logged(tmp_path, log, expect=3)
    assert result["valid"] is False and words in " ".join(result["reasons"])


@pytest.mark.parametrize("log, words", [
    (go(READ=5), "did not finish"),
    ("Got signal [interrupt] to exit.\n" + FINISHED, "interrupted"),
    (cpp("Load", 90, "90 operations;") + "2025-03-01 10:00:11 0 sec: 0 operations;\n", "finish"),
    (2 * (FINISHED + go(READ=5)), "a second result"),
    (FINISHED + go(BATCH_READ=5), "batches"),
    ("[OVERALL], Throughput(ops/sec), 1,500\n", "'1,500'"),
    ("readrandom : 5.1 micros/op 196078 ops/sec\n", "not the output of YCSB")])
def test_a_log_without_one_clear_result_is_refused(tmp_path, log, words):
    assert words in logged(tmp_path, log, expect=2)


@pytest.mark.parametrize("reads, expect", [(0.51, 0), (0.95, 3)])
def test_another_mix_than_the_units_is_invalid(tmp_path, reads, expect):
    (tmp_path / "unit.log").write_text(java(READ=0.5, UPDATE=0.5))
    (tmp_path / "a.log").write_text(java(READ=reads, UPDATE=1 - reads))
    results = imported(tmp_path / "run", TABLE.replace("100,", ",unit.log"), expect=expect)
    assert ("95 % READ, 5 % UPDATE" in str(results["results"][0]["reasons"])) == (expect == 3)
    assert results["unit"]["valid"] is None


def test_clients_that_hardly_overlap_are_invalid(tmp_path):
    mbwuctl("import", INPUTS / "table-staggered.csv", "-o", tmp_path / "run", expect=3)
    result = json.loads((tmp_path / "run/results.json").read_text())["results"][0]
    assert result["valid"] is False and "they did 1,005" in result["reasons"][0]


def status_log(rate, seed=0, start_s=0, seconds=1000):
    """A status line every 10 s, for a rate that is a function of the time, with 1 % of noise."""
    noise, done, lines = random.Random(seed), 0, []
    for at in range(0, seconds + 1, 10):
        done += round(10 * rate(at) * noise.gauss(1, 0.01)) if at else 0
        date = datetime.datetime(2025, 3, 1) + datetime.timedelta(seconds=start_s + at)
        lines.append(f"{date}:000 {at} sec: {done} operations; 1 current ops/sec;\n")
    return "".join(lines) + java(done / seconds, seconds)


def young_at_first(at):
    return 3000 if at <= 200 else 1000


def test_the_settled_rate_leaves_the_young_store_out(tmp_path):
    result = logged(tmp_path, status_log(young_at_first))
    point = json.loads((tmp_path / "run/results.json").read_text())["points"][1]
    low, high = point["settled_ci95"]
    assert 980 < low < 1000 < high < 1020 and low < point["settled_wops"] < high
    assert result["wops"] == pytest.approx(1400, rel=0.01)
    assert result["settled_wops"] == point["settled_wops"]
    assert "[OVERALL]" in result["notes"][0] and "40 % above" in result["notes"][0]


def test_a_steady_log_needs_no_note(tmp_path):
    result = logged(tmp_path, status_log(lambda at: 1000))
    assert result["settled_wops"] == pytest.approx(1000, rel=0.01)
    assert "OVERALL" not in str(result["notes"])


@pytest.mark.parametrize("log, words", [
    (status_log(lambda at: 3000 - 2 * at), "never settles"),
    (status_log(lambda at: 1000, seconds=50), "too few status lines")], ids=["falling", "short"])
def test_a_log_that_does_not_settle_has_no_settled_rate(tmp_path, log, words):
    result = logged(tmp_path, log)
    assert result["settled_wops"] is None and result["settled_ci95"] is None
    assert words in str(result["notes"])


def test_settled_clients_add_up_and_repeats_are_averaged(tmp_path):
    table = "platform,setup,media,repeat,wops,ycsb_log\nhost,unit,1,,100,\n"
    for repeat, scale in enumerate((0.9, 1, 1.1)):
        for client in (0, 1):
            (tmp_path / f"{repeat}{client}.log").write_text(status_log(
                lambda at: scale * young_at_first(at), 2 * repeat + client, start_s=4 * client))
            table += f"host,network,2,{repeat},,{repeat}{client}.log\n"
    results = imported(tmp_path / "run", table)
    assert [point["settled_wops"] for point in results["points"]] == [
        None, *(pytest.approx(wops, rel=0.01) for wops in (1800, 2000, 2200))]
    # Three values that are 200 apart give 2,000 ± 4.303 × 200 / √3.
    assert results["results"][0]["settled_ci95"] == pytest.approx([1503, 2497], rel=0.02)
