"""No command replaces its own input, or a file in an -o folder that mbwu did not write."""
import os
import shutil

import pytest

from support.programs import ROOT, mbwuctl
from support.tables import imported, rounds
from support.ycsb import arguments

PROFILE = ROOT / "workloads/examples/bep-table-4.yaml"
VIEWS = ["results.json", "results.csv", "report.html"]
OWN_TEXT = "platform,setup,wops\nhost,unit,100\n"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def refused(folder, *words):
    """What the command said. It must have changed nothing in the folder."""
    before = contents(folder)
    done = mbwuctl(*words, expect=2, cwd=folder)
    assert contents(folder) == before
    return done.stderr


@pytest.fixture(scope="module")
def run_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs") / "run"
    imported(folder, rounds(500))
    return folder


@pytest.mark.parametrize("output", ["log.txt", "./sub/../log.txt", "symbolic", "hard"])
def test_offload_keeps_its_input_under_any_name(tmp_path, output):
    (tmp_path / "log.txt").write_text("ERROR one\nfine\n")
    (tmp_path / "sub").mkdir()
    (tmp_path / "symbolic").symlink_to("log.txt")
    os.link(tmp_path / "log.txt", tmp_path / "hard")
    assert "would replace the input log.txt" in refused(
        tmp_path, "offload", "grep,pass-through", "--param", "pattern=ERROR", "--input", "log.txt",
        "--output", output)


def test_offload_replaces_an_output_that_is_not_an_input(tmp_path):
    (tmp_path / "log.txt").write_text("ERROR one\nfine\n")
    (tmp_path / "out.txt").write_text("earlier\n")
    mbwuctl("offload", "grep,pass-through", "--param", "pattern=ERROR", "--input", "log.txt",
            "--output", "out.txt", cwd=tmp_path)
    assert (tmp_path / "out.txt").read_text() == "ERROR one\n"


@pytest.mark.parametrize("name", ["exportfile", "measurement.raw.output_file"])
@pytest.mark.parametrize("victim", ["workload", "hist.txt", "OPTIONS"])
def test_ycsb_keeps_its_inputs(tmp_path, name, victim):
    (tmp_path / "workload").write_text("recordcount=5\nfieldlengthdistribution=histogram\n")
    (tmp_path / "hist.txt").write_text("BlockSize\t1\n0\t1\n1\t1\n")
    (tmp_path / "OPTIONS").write_text("[DBOptions]\n")
    assert f"would replace the input {victim}" in refused(tmp_path, *arguments(
        "load", "rocksdb", "-P", "workload",
        **{name: victim, "rocksdb.dir": "db", "rocksdb.optionsfile": "OPTIONS"}))


@pytest.mark.parametrize("name", VIEWS)
def test_report_keeps_a_file_that_it_did_not_write(tmp_path, run_folder, name):
    (tmp_path / name).write_text(OWN_TEXT)
    assert f"{name} was not written by mbwu" in refused(tmp_path, "report", run_folder, "-o", ".")


def test_import_keeps_a_table_that_is_called_results_csv(tmp_path):
    (tmp_path / "results.csv").write_text(rounds(500))
    assert "would replace the input results.csv" in refused(tmp_path, "import", "results.csv",
                                                            "-o", ".")


def test_a_copy_of_our_table_on_its_own_is_the_users(tmp_path, run_folder):
    shutil.copy(run_folder / "results.csv", tmp_path)
    assert "not written by mbwu" in refused(tmp_path, "report", run_folder, "-o", ".")


def test_report_replaces_its_own_files_even_when_damaged(tmp_path, run_folder):
    shutil.copytree(run_folder, tmp_path / "run")
    (tmp_path / "run/results.json").write_text('{\n "format": 1,\n "na')
    (tmp_path / "run/report.html").write_text("")
    for words in [["run"], ["run", "-o", "copy"], ["run", "-o", "copy"]]:
        mbwuctl("report", *words, cwd=tmp_path)
    for name in VIEWS:
        assert (tmp_path / "run" / name).read_bytes() == (run_folder / name).read_bytes()
        assert (tmp_path / "copy" / name).read_bytes() == (run_folder / name).read_bytes()


@pytest.mark.parametrize("name", ["index.html", "run-1/results.csv"])
def test_compare_keeps_a_file_that_it_did_not_write(tmp_path, run_folder, name):
    for _ in range(2):
        mbwuctl("compare", run_folder, "-o", tmp_path)
    (tmp_path / name).write_text(OWN_TEXT)
    assert f"{name} was not written by mbwu" in refused(tmp_path, "compare", run_folder, "-o", ".")


def test_bep_keeps_its_profile_and_a_file_that_it_did_not_write(tmp_path):
    for _ in range(2):
        mbwuctl("bep", PROFILE, "-o", tmp_path)
    shutil.copy(PROFILE, tmp_path / "bep.json")
    assert "would replace the input bep.json" in refused(tmp_path, "bep", "bep.json", "-o", ".")
    assert "not written by mbwu" in refused(tmp_path, "bep", PROFILE, "-o", ".")


def test_a_campaign_is_refused_before_it_measures(site):
    site.write({"host": {"agent": "local", "media": site.directories("a")}})
    (site.folder / "results.csv").write_text(OWN_TEXT)
    assert "results.csv was not written by mbwu" in refused(site.folder, "campaign.yaml", "-o", ".")
