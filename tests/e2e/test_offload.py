"""mbwuctl offload: right answers under every placement, and clear refusals."""
import json
import os
import struct

import pytest

from support import references
from support.offload import CASES, Drive, generate
from support.programs import mbwuctl, run

EVERY = ["host", "drive", "0.4", "filter", "dynamic"]
BOTH_SIDES = ["host", "drive"]
ROW = "1|2|3|1|17|1000.50|0.06|0.02|N|O|1994-03-13|1996-02-12|1996-03-22|NONE|AIR|words|"


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    with Drive(tmp_path_factory.mktemp("drive")).running() as running:
        yield running


def saved(drive, *contents):
    files = [drive.data / f"saved-{i}" for i in range(len(contents))]
    for file, content in zip(files, contents):
        file.write_bytes(content.encode() if isinstance(content, str) else content)
    return files


@pytest.mark.parametrize("function", CASES)
def test_every_placement_gives_the_references_answer(drive, function):
    files = generate(drive.data, function, **CASES[function])
    result = drive.check(function, files, EVERY, **CASES[function])
    assert all(result.values()), "the data is too dull to show a fault"


@pytest.mark.parametrize("function", CASES)
def test_empty_files_have_answers(drive, function):
    drive.check(function, saved(drive, "", "")[:2 if "q14" in function or function in (
        "relief", "vector-add", "array-merge") else 1], ["0.5"], **CASES[function])


@pytest.mark.parametrize("function, parameters", [
    ("tpch-q1", {"delta": 1007}), ("tpch-q14", {"date": "1996-12-15"}),
    ("tpch-q6", {"date": "1996-03-01", "discount": "0.07", "quantity": 50})])
def test_a_querys_parameters_apply(drive, function, parameters):
    drive.check(function, generate(drive.data, function), ["filter"], **parameters)


@pytest.mark.parametrize("function", ["tpch-q14", "grep", "similarity-join"])
def test_text_as_windows_saves_it_and_without_its_last_newline(drive, function):
    files = generate(drive.data, function, **CASES[function])
    expected, _ = references.answer(function, files, **CASES[function])
    files = saved(drive, *(b"\xef\xbb\xbf" + file.read_bytes().replace(b"\n", b"\r\n")[:-2]
                           for file in files))
    assert drive.check(function, files, ["0.5"], **CASES[function]) == expected


def test_lines_longer_than_pages_and_files_that_end_inside_one(drive):
    files = saved(drive, "x" * 4094 + "needle" + "y" * 9000 + "\n\nnee", "dle\nneedle needle", "")
    assert drive.check("grep", files, EVERY, pattern="needle") == {"lines": 2}
    assert drive.check("grep", files, ["filter"], pattern="") == {"lines": 5}
    files = saved(drive, "a" * 300000 + "\n" + "a" * 5000 + "baa\n")
    assert drive.check("grep", files, ["drive"], pattern="a" * 999 + "baa") == {"lines": 1}


def test_money_is_exact_where_a_double_is_not(drive):
    files = saved(drive, (ROW.replace("1000.50", "9999999999.99") + " \n \n") * 30000 + ROW[:-1])
    done = mbwuctl(*drive.command("tpch-q1", "--input", *files, "--json")[1:]).stdout
    assert '"sum_base_price": 300000000000700.50,' in done


def test_the_link_carries_less_the_more_the_drive_does(drive):
    files = generate(drive.data, "tpch-q6", "1MiB")
    runs = [drive.offload("tpch-q6", files, "--placement", placement, "--page", "16KiB")
            for placement in ("host", "0.25", "filter", "drive")]
    size = files[0].stat().st_size
    pages = -(-size // 16384)
    assert [done["pages"] for done in runs] == [
        {"drive": 0, "filtered": 0, "host": pages},
        {"drive": round(pages / 4), "filtered": 0, "host": pages - round(pages / 4)},
        {"drive": 0, "filtered": pages, "host": 0}, {"drive": pages, "filtered": 0, "host": 0}]
    assert [done["link_bytes"] / size for done in runs] == pytest.approx(
        [1.01, 0.76, 0.016, 0.01], abs=0.012)
    assert {done["input_bytes"] for done in runs} == {size}


def test_a_slow_drive_hands_pages_over_and_the_limit_is_named(drive):
    files = generate(drive.data, "tpch-q1", "1MiB")
    done = drive.offload("tpch-q1", files, "--page=16KiB", "--drive-cpus=0.001", "--queue=1",
                         "--threads=3")
    assert done["pages"]["host"] > done["pages"]["drive"] > 0
    assert done["result"] == references.tpch_q1(files)[0]
    assert drive.offload("tpch-q1", files, "--placement=host", "--link=1MB/s")["limit"] == "link"


def test_several_threads_on_both_sides_keep_the_outputs_order(drive):
    files, target = generate(drive.data, "array-merge", "2MiB"), drive.data / "merged"
    drive.offload("array-merge", files, "--placement=0.5", "--page=4KiB", "--threads=3",
                  "--drive-threads=3", output=target)
    assert target.read_bytes() == references.array_merge(files)[1]


def test_a_function_of_many_passes_is_the_same_everywhere(drive):
    files = generate(drive.data, "pagerank", "64KiB")
    runs = [drive.offload("pagerank", files, "--placement", placement, "--page=4KiB", iterations=5)
            for placement in ("host", "0.5", "drive")]
    assert runs[0]["result"] == runs[1]["result"] == runs[2]["result"] and runs[0]["passes"] == 6


def test_a_chain_is_its_functions_in_turn(drive):
    files = generate(drive.data, "tpch-q1")
    kept = saved(drive, run("grep", "-F", "|TRUCK|", *files).stdout)
    for placement in EVERY:
        done = drive.offload("grep,tpch-q1", files, "--placement", placement, "--page=8KiB",
                             **{"grep.pattern": "|TRUCK|", "delta": 500})
        assert done["result"] == references.tpch_q1(kept, delta=500)[0]
    drive.offload("grep,pass-through", files, "--placement=filter", pattern="|TRUCK|",
                  output=drive.data / "lines")
    assert (drive.data / "lines").read_bytes() == kept[0].read_bytes()


@pytest.mark.parametrize("old, new, message", [
    ("1000.50", "1000,50", 'l_extendedprice is "1000,50"'), ("03-13", "02-30", "l_shipdate"),
    ("|AIR", "", "a row of lineitem has 16 fields, but this has 15")])
def test_a_malformed_row_is_reported_with_its_place(drive, old, new, message):
    files = saved(drive, ROW + "\n", (ROW + "\n") * 700 + ROW.replace(old, new) + "\n" + ROW)
    for placement in ("host", "drive", "filter"):
        said = drive.refusal("tpch-q6", files, "--placement", placement, "--page=4KiB")
        assert f"{files[1]}, line 701 (byte {700 * (len(ROW) + 1)}): tpch-q6: {message}" in said


def test_utf_16_is_not_taken_for_tokens(drive):
    assert "UTF-16" in drive.refusal("similarity-join", saved(drive, "a b\n".encode("utf-16")),
                                     query="a")


def test_malformed_binary_records_are_reported_with_their_place(drive):
    unsorted = struct.pack("<3000i", *range(2000), *range(1000))
    for placement in BOTH_SIDES:
        flags = ["--placement", placement, "--page=4KiB"]
        assert "saved-1, record 2001 (byte 8000): array-merge" in drive.refusal(
            "array-merge", saved(drive, b"\0" * 40, unsorted), *flags)
        assert "record 3 (byte 64): the input ends after 5 of" in drive.refusal(
            "sql", saved(drive, b"x" * 69), *flags)
        assert "saved-0, record 3001 (byte 6000): rle: a run has the length 0" in drive.refusal(
            "rle", saved(drive, b"\2x" * 3000 + b"\0x"), *flags, output=drive.data / "bitmap")
    assert "line 2 (byte 2): the line is longer" in drive.refusal(
        "grep", saved(drive, "a\n" + "b" * (5 << 20)), pattern="a")


@pytest.mark.parametrize("function, flags, message", [
    ("gerp", [], "did you mean 'grep'"), ("../functions/x", ["--placement=drive"], "no function"),
    ("grep", [], "needs the parameter pattern"), ("knn", ["--param=qeury=1"], "did you mean"),
    ("knn", ["--param=query=1,2"], "there are 4096 dimensions"),
    ("tpch-q6", ["--param=date=1994-1-1"], "not a date"), ("tpch-q14", [], "needs two inputs"),
    ("count", ["--placement=filter"], "has no filter"), ("rle", [], "name the file"),
    ("count", ["--placement=1.5"], "no placement"), ("count", ["--page=5000"], "multiple of 4"),
    ("count", ["--link=fast"], "not a bandwidth"), ("count", ["--output=x"], "has no output"),
    ("vector-add", ["--output=/dev/null"], "not a regular file"),
    ("count,count", [], "hands nothing on"), ("sql,grep", ["--param=pattern=x"], "not those that")])
def test_bad_requests_are_refused(drive, function, flags, message):
    assert message in drive.refusal(function, saved(drive, ""), *flags)


def test_stored_pages_hold_whole_records_and_read_as_the_file_did(drive):
    text = generate(drive.data, "tpch-q6")[0].read_bytes()[:-1]
    plain, stored = saved(drive, text), drive.data / "stored"
    store = drive.command("store", "--input", *plain, "--output", stored, "--page=4KiB")
    run(*store)
    header, *pages = references.records(stored, 4096)
    assert struct.unpack_from("<8sIIQQ", header) == (b"\x89MBWUPG\n", 1, 4096, len(pages),
                                                     len(text) + 1)
    parts = [page[:struct.unpack("<II", page[-8:])[0]] for page in pages]
    assert b"".join(parts) == text + b"\n" and all(part.endswith(b"\n") for part in parts)
    done = drive.offload("tpch-q6", [stored], "--placement=0.5")
    assert done["result"] == references.tpch_q6(plain)[0]
    assert sum(done["pages"].values()) == len(pages)
    assert "File exists" in run(*store, expect=2).stderr
    os.truncate(stored, 8192)
    assert "cut short" in drive.refusal("tpch-q6", [stored])


def test_without_an_agent_a_local_one_is_started(site):
    (site.folder / "runs").write_bytes(b"\3a\2b")
    (site.folder / "bitmap").write_text("old")
    done = site.mbwuctl("offload", "rle", "--input", "runs", "--param", "output=bitmap")
    assert (site.folder / "bitmap").read_text() == "aaabb"
    assert all(word in done.stdout for word in ('{"bytes": 5}', "Time:", "Link:", "Limited by:"))
    assert '"bytes": 5' in site.mbwuctl("offload", "rle", "--input", "runs", "--json").stdout
    (site.folder / "runs").write_bytes(b"\3a\0b")
    site.mbwuctl("offload", "rle", "--input", "runs", "--output", "bitmap", expect=2)
    assert [file.read_text() for file in site.folder.glob("bitmap*")] == ["aaabb"]
    assert "No such file" in site.mbwuctl("offload", "count", "--input", "x", expect=2).stderr


def test_a_named_agent_reads_inside_its_media_and_replaces_nothing(drive):
    rig, files = drive.rig, saved(drive, b"\1\1\1\1")
    access = ["--agent", rig.url, "--token-file", rig.token_file, "--ca-file", rig.certificate]
    done = mbwuctl("offload", "count", "--input", "disk/saved-0", "--param", "value=16843009",
                   "--json", *access)
    assert json.loads(done.stdout)["result"] == {"count": 1}
    assert "File exists" in mbwuctl("offload", "rle", "--input", *files, "--output",
                                    "disk/saved-0", *access, expect=2).stderr
    assert files[0].read_bytes() == b"\1\1\1\1"


def test_the_list_names_every_function_and_parameter():
    listed = mbwuctl("offload", "list").stdout
    assert all(name in listed for function in CASES for name in (function, *CASES[function]))
