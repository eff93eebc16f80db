"""Secrets stay out of a run's folder, and an anonymized report holds only what is listed."""
import json
import shutil

import pytest
import yaml

from support.campaigns import BRIEF, READ_ONLY, Site
from support.programs import mbwuctl
from support.tables import PAPER

ANY_RESULT = (0, 3)
IN_THE_FILE = {"resp.password": "sesame-1", "redis.password": "sesame 2", "db.passwd": "sesame-3",
               "mongodb.url": "mongodb://ada:sesame/4@db7.acme:27017/ycsb?authToken=sesame-5",
               "redis.url": "redis://:sesame-6@db7.acme", "acme.project": "bluebird",
               "resp.host": "cache-9"}
IN_THE_CAMPAIGN = {"s3.secretKey": "sesame-7", "API_TOKEN": "sesame: \"8\"\nfolded"}
WORKLOAD = {**READ_ONLY["properties"], "readproportion": 0.9, "updateproportion": 0.1}


def assert_absent(folder, *words):
    files = [path for path in folder.rglob("*") if path.is_file()]
    assert files
    assert [(path, word) for path in files for word in words
            if word.encode() in path.read_bytes()] == []


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """A run that has every section of results.json, and secrets in its workload."""
    site = Site(tmp_path_factory.mktemp("secrets"))
    (site.folder / "mine.properties").write_text(
        "".join(f"{name}={value}\n" for name, value in IN_THE_FILE.items()))
    study = {"host": "host", "drive": "board", "size": "1MiB", "passes": 2}
    site.write(
        {"host": {"media": site.directories("falcon-disk"), "cost": 1000, "power": "200 W",
                  "volume": "30 L"},
         "board": {"kind": "embedded", "media": site.directories("heron-disk"), "cost": 50,
                   "power": "9 W", "volume": "1 L", "engine": "hash",
                   "engine_options": "policy=same-core"}},
        workload={"file": "mine.properties", "properties": {**WORKLOAD, **IN_THE_CAMPAIGN}},
        measure={**BRIEF, "latency_limit": "1s"}, setups=["network"], medium={"cost": 100},
        csd={**study, "functions": ["count"], "chunk": "512KiB", "threads": [1, 2],
             "pressure": ["cpu"]},
        offload={**study, "functions": [{"name": "grep", "pattern": "kestrel"}], "page": "64KiB",
                 "placements": [0.5], "links": ["40MB/s"], "drive_cpus": [0.5]}).run()
    yield site
    site.assert_clean()


def test_no_secret_reaches_the_runs_folder_or_the_terminal(measured):
    assert_absent(measured.output, "sesame")
    assert "sesame" not in measured.done.stdout + measured.done.stderr
    checked = measured.mbwuctl("check", measured.campaign)
    assert "sesame" not in checked.stdout + checked.stderr
    properties = measured.results()["disclosure"]["settings"]["workload"]["properties"]
    assert properties["resp.password"] == "[redacted]" and properties["acme.project"] == "bluebird"
    assert properties["mongodb.url"] == (
        "mongodb://ada:[redacted]@db7.acme:27017/ycsb?authToken=[redacted]")


def test_the_saved_campaign_is_otherwise_the_same_and_resumes(measured):
    saved = (measured.output / "campaign.yaml").read_text()
    written = yaml.load(measured.campaign.read_text(), yaml.BaseLoader)
    written["workload"]["properties"] |= dict.fromkeys(IN_THE_CAMPAIGN, "[redacted]")
    assert yaml.load(saved, yaml.BaseLoader) == written
    (measured.folder / "saved.yaml").write_text(saved)
    for campaign in ("campaign.yaml", "saved.yaml"):
        assert "complete already" in measured.mbwuctl(campaign, "-o", "run", "--resume",
                                                      expect=ANY_RESULT).stderr


@pytest.mark.parametrize("comment, kept", [("# the token_file: is elsewhere", True),
                                           ("# resp.password: sesame", False)])
def test_a_campaign_is_saved_as_written_unless_a_comment_holds_a_secret(site, comment, kept):
    site.write({"host": {"media": site.directories("disk")}}, setups=[])
    site.campaign.write_text(f"{comment}\n{site.campaign.read_text()}", encoding="utf-16")
    with site.started():
        site.await_row("SELECT 1 FROM facts WHERE key = 'campaign'")
    saved = (site.output / "campaign.yaml").read_bytes()
    assert (saved == site.campaign.read_bytes()) == kept
    assert b"sesame" not in saved.replace(b"\0", b"")


def test_a_run_that_an_earlier_version_recorded_is_rebuilt_without_them(measured, site):
    shutil.copytree(measured.output, site.output)
    for name in ("settings", "campaign"):
        with site.edited_fact(name) as fact:
            fact["workload"]["properties"] |= {**IN_THE_FILE, **IN_THE_CAMPAIGN}
    results = site.results()
    results["disclosure"]["settings"]["workload"]["properties"] |= IN_THE_FILE
    (site.output / "results.json").write_text(json.dumps(results))
    site.mbwuctl("compare", "run", "-o", "site", expect=ANY_RESULT)
    assert_absent(site.folder / "site", "sesame")
    assert "records.db holds a secret" in site.mbwuctl("report", "run", "-o", "again",
                                                       expect=ANY_RESULT).stderr
    assert_absent(site.folder / "again", "sesame")
    assert "complete already" in measured.mbwuctl("campaign.yaml", "-o", site.output, "--resume",
                                                  expect=ANY_RESULT).stderr


def figures(tree, path=""):
    if isinstance(tree, (dict, list)):
        items = tree.items() if isinstance(tree, dict) else enumerate(tree)
        return {key: value for name, item in items
                for key, value in figures(item, f"{path}/{name}").items()}
    return {} if tree is None or isinstance(tree, str) else {path: tree}


@pytest.mark.parametrize("command, published", [("report", "."), ("compare", "run-1")])
def test_an_anonymized_run_keeps_its_figures_and_loses_its_names(measured, tmp_path, command,
                                                                 published):
    done = mbwuctl(command, measured.output, "--anonymize", "-o", tmp_path, expect=ANY_RESULT)
    assert done.stderr == "", "decide on these fields in reports/compare/public_fields.c"
    results = measured.results()
    inventory = results["disclosure"]["agents"][0]["inventory"]
    assert_absent(tmp_path, "sesame", "acme", "bluebird", "cache-9", "falcon", "heron", "kestrel",
                  "mine.properties", str(measured.folder.parent), inventory["machine_id"],
                  f'"{inventory["hostname"]}"', f'>{inventory["hostname"]}<')
    anonymous = json.loads((tmp_path / published / "results.json").read_text())
    assert figures(anonymous) == figures(results)
    assert anonymous["disclosure"]["settings"]["workload"]["properties"] == {
        name: str(value) for name, value in WORKLOAD.items()}
    assert [result["platform"] for result in anonymous["results"]] == ["host", "board"]


def test_every_field_of_an_import_is_decided_on(tmp_path):
    mbwuctl("import", PAPER, "-o", tmp_path / "run")
    done = mbwuctl("report", tmp_path / "run", "--anonymize", "-o", tmp_path / "out")
    assert done.stderr == "", "decide on these fields in reports/compare/public_fields.c"


def test_a_field_that_is_not_listed_is_withheld_and_named(measured, tmp_path):
    results = measured.results()
    results["disclosure"]["agents"][0]["inventory"] |= {"rack": "osprey-4", "asset_number": 987654}
    results["unit"]["wops_overall"] = "osprey-5"
    results["notes"].append("It stood in osprey-4.")
    (tmp_path / "results.json").write_text(json.dumps(results))
    said = mbwuctl("compare", tmp_path, "--anonymize", "-o", tmp_path / "site",
                   expect=ANY_RESULT).stderr
    assert all(name in said for name in ("inventory.rack", "asset_number", "unit.wops_overall"))
    assert_absent(tmp_path / "site", "osprey", "987654")


@pytest.mark.parametrize("flags", [[], ["-o", "run"]])
def test_an_anonymized_report_is_never_written_beside_the_records(measured, flags):
    before = measured.results()
    assert "folder of its own" in measured.mbwuctl("report", "run", "--anonymize", *flags,
                                                   expect=2).stderr
    assert measured.results() == before
