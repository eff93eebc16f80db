"""Campaigns that write: ageing, windows of whole cycles, and the engine as a bottleneck. The caps
are so low that the results hold on a busy machine."""
import signal

import pytest

from support.campaigns import INVALID, Site, emulated

PAPERS_MIX = {"file": "mbwu", "properties": {"recordcount": 1500, "requestdistribution": "uniform"}}
SMALL_TREE = "write_buffer_size=256K;target_file_size_base=2M;max_bytes_for_level_base=1M"
FULL = {"threads": [2, 4], "round": "200ms", "max_rounds": 25}


def write(site, measure=None, options=SMALL_TREE, platform=None, **keys):
    return site.write({"host": platform or {"media": emulated(iops=400)}}, measure,
                      **{"workload": PAPERS_MIX, "rocksdb": {"options": options}, "setups": [],
                         **keys})


def figures_of(ageing, stage):
    return {figure["name"]: figure for each in ageing["stages"] if each["name"] == stage
            for figure in each["figures"]}


@pytest.fixture(scope="module")
def aged(tmp_path_factory):
    site = write(Site(tmp_path_factory.mktemp("aged")), FULL)
    site.run()
    site.assert_clean()
    return site


@pytest.mark.root
def test_the_unit_of_the_papers_mix_is_valid(aged):
    unit = aged.results()["unit"]
    assert (unit["valid"], unit["reasons"], unit["bottleneck"]) == (True, [], "medium")
    assert unit["medium_experiment"]["change"] < 0
    # A freshly loaded store reads at most one block for each get, and so does 400 WOPS or more.
    assert 100 < unit["wops"] < 300


@pytest.mark.root
def test_its_store_was_stationary_after_both_stages(aged):
    ageing = aged.results()["unit"]["ageing"]
    assert ageing["state"] == "stationary"
    assert [stage["name"] for stage in ageing["stages"]] == ["writes", "workload"]
    tree = figures_of(ageing, "writes")
    assert tree["sorted_runs"]["values"][0] == 1 < 2 <= tree["sorted_runs"]["after"]
    assert tree["write_amplification"]["after"] > 2
    assert figures_of(ageing, "workload")["blocks_per_operation"]["after"] > 1.3
    assert all(figure["holds"] for stage in ageing["stages"] for figure in stage["figures"])


@pytest.mark.root
def test_each_batch_of_its_window_holds_a_whole_cycle(aged):
    """A cycle is two flushes of two write buffers each, less the buffers' own overhead."""
    results = aged.results()
    point = results["points"][results["unit"]["points"][0]]
    assert point["window"] == {"first": 0, "count": 5, "rule": "batches"}
    written = aged.query("SELECT value FROM counters WHERE name = 'user_written_bytes' AND point ="
                         " (SELECT max(id) FROM points WHERE purpose = 1)")
    assert len(written) == 5 and sum(value for value, in written) > 5 * 0.7 * (1 << 20)
    assert "Rounds were lengthened from 200 ms" in " ".join(results["unit"]["notes"])
    assert "rounds are lengthened" in aged.done.stderr


@pytest.mark.root
def test_ageing_shows_in_the_plan_the_progress_and_the_report(aged, browser):
    assert "Ageing is expected to take" in aged.mbwuctl("check", aged.campaign).stdout
    assert "aged for" in aged.done.stderr
    phases = [phase["name"] for phase in aged.results()["timeline"]["phases"]]
    assert phases[:3] == ["load", "ageing", "ageing"]
    page = browser.open(aged.output / "report.html")
    assert "stationary" in page.text("#ageing")
    assert any("Sorted runs, by age" in title for title in page.chart_titles())


@pytest.mark.root
@pytest.mark.parametrize("age, words", [("none", "was not aged"),
                                        ("1MiB", "did not become stationary")])
def test_a_store_that_is_not_aged_enough_is_invalid(site, age, words):
    unit = write(site, {"age": age}).run(expect=INVALID)["unit"]
    assert words in " ".join(unit["reasons"])


@pytest.mark.root
def test_a_cycle_that_no_window_can_hold_is_named(site):
    unit = write(site, {**FULL, "threads": [4], "max_rounds": 5, "max_batch": "500ms"}).run(
        expect=INVALID)["unit"]
    assert "longer than measure.max_batch" in " ".join(unit["reasons"])


@pytest.mark.root
def test_an_engine_that_limits_itself_is_the_bottleneck(site):
    options = ("rate_limiter_bytes_per_sec=512K;write_buffer_size=64K;max_write_buffer_number=2;"
               "min_write_buffer_number_to_merge=1;filter_policy=bloomfilter:10;"
               "disable_auto_compactions=true")
    workload = {"file": "mbwu", "properties": {"recordcount": 200}}
    unit = write(site, {"threads": [4, 16], "round": "1s", "max_rounds": 5, "age": "none"},
                 options, {"media": emulated(size="256MiB", iops=3000)}, workload=workload).run(
        expect=INVALID)["unit"]
    assert unit["bottleneck"] == "engine" and "not the medium" in " ".join(unit["reasons"])


@pytest.mark.parametrize("engine, figure", [("rocksdb", "sorted_runs"),
                                            ("hash", "scattered_share")])
def test_a_mix_that_seldom_writes_is_aged_after_every_load(site, engine, figure):
    workload = {"file": "b", "properties": {"recordcount": 3000, "dataintegrity": True}}
    results = write(site, {"reload": "always", "repeats": 2, "max_rounds": 1}, workload=workload,
                    platform={"media": site.directories("disk"), "engine": engine}).run()
    assert results["unit"]["ageing"]["state"] == "stationary"
    assert figures_of(results["unit"]["ageing"], "writes")[figure]["holds"]
    assert all(point["misses"] == point["errors"] == 0 for point in results["points"])
    ageings = site.query("SELECT ageing FROM points WHERE purpose <= 2")
    assert len(set(ageings) - {(None,)}) == len(ageings) == 4


def test_a_resumed_run_ages_its_stores_again(site):
    write(site, {"round": "500ms"}, platform={"media": site.directories("disk")})
    with site.started() as controller:
        site.await_row("SELECT 1 FROM points WHERE finished")
        controller.send_signal(signal.SIGINT)
        assert controller.wait(60) == 1
    assert site.run("--resume")["unit"]["ageing"]["state"] == "stationary"
    assert site.query("SELECT count(*) FROM ageings") == [(2,)]


@pytest.mark.parametrize("measure", [{"age": "soon"}, {"age": -1}, {"age": "2 EiB"}, {"age": [1]},
                                     {"max_batch": "8 days"}])
def test_a_bad_age_is_refused(site, measure):
    write(site, measure, platform={"media": site.directories("disk")}).run(expect=2)
    assert f"measure.{next(iter(measure))}" in site.done.stderr and not site.output.exists()
