"""Read-only campaigns whose right answer follows from their caps. The caps are so low that the
results hold on a busy machine."""
import subprocess

import pytest

from support.campaigns import INVALID, READ_ONLY, emulated, result_of
from support.rigs import run_on_drives, run_on_partition

FULL = {"threads": [4, 16], "round": "500ms", "warmup": "300ms", "max_rounds": 25}
SHORT = {"threads": [8], "round": "400ms", "warmup": "300ms", "max_rounds": 2}

pytestmark = pytest.mark.root


def test_a_capped_drive_gives_a_valid_unit_and_two_give_two_mbwus(site):
    results = site.write({"host": {"media": emulated(2, iops=300)}}, FULL).run(expect=0)
    unit, result = results["unit"], results["results"][0]
    assert (unit["valid"], unit["bottleneck"], unit["ageing"]) == (True, "medium", None)
    assert unit["wops"] == pytest.approx(300, rel=0.1)
    assert unit["cpu_experiment"]["holds"] is True and unit["medium_experiment"]["holds"] is False
    assert (result["valid"], result["bottleneck"]) == (True, "slots")
    assert result["mbwus"] == pytest.approx(2, rel=0.1)


def test_the_unit_is_not_taken_from_an_odd_drive(site):
    results = run_on_drives(site, [100, 400, 400], SHORT)
    unit, result = results["unit"], results["results"][0]
    assert [drive["differs"] for drive in unit["drive_check"]["drives"]] == [True, False, False]
    assert unit["wops"] == pytest.approx(400, rel=0.2) and result["media"] == 3
    assert "Drive ssd0" in " ".join(unit["notes"]) and "Drive ssd0" in " ".join(result["notes"])


def test_the_check_of_drives_erases_none_that_the_campaign_would_not_use(site):
    results = run_on_drives(site, [400, 400], SHORT, setups=[])
    assert results["unit"]["drive_check"] is None
    assert not any((site.folder / "image-1").read_bytes())


def test_a_medium_on_a_partition_is_sampled(site):
    results, partition = run_on_partition(site, 400, SHORT, setups=[])
    assert results["disclosure"]["sweeps"][0]["media"][0]["device"] == partition
    assert results["unit"]["amplification"]["read"] > 0.8


def test_data_is_sized_as_it_is_stored(site):
    workload = {**READ_ONLY, "properties": {**READ_ONLY["properties"], "compressibility": 0.9}}
    options = "write_buffer_size=1M;compression=kSnappyCompression"
    results = site.write({"host": {"media": emulated(iops=1000)}}, {"caching": "normal"},
                         workload=workload, rocksdb={"options": options}).run(expect=INVALID)
    (stored,), = site.query("SELECT json FROM facts WHERE key = 'stored_bytes'")
    assert float(stored) < 0.3 * results["disclosure"]["sweeps"][0]["data_bytes"]
    reasons = " ".join(results["results"][0]["reasons"])
    assert f"{float(stored) / 2**30:.3g} GiB as stored" in reasons


def test_points_whose_data_fits_in_memory_are_left_out(site):
    workload = {**READ_ONLY, "properties": {**READ_ONLY["properties"], "recordcount": 24000}}
    results = site.write(
        {"host": {"media": emulated(3, "256MiB", iops=1000), "emulate": {"memory": "256MiB"}}},
        {"caching": "normal", "max_rounds": 1}, workload=workload,
        rocksdb={"options": "write_buffer_size=16M;compression=kNoCompression"}).run()
    assert {point["media"] for point in results["points"] if point["setup"] == "integrated"} == {3}
    assert "fits" not in " ".join(result_of(results, "host", "integrated")["reasons"])


def test_a_copy_of_the_mount_in_another_namespace_does_not_stop_a_reload(site):
    site.write({"host": {"media": emulated(iops=1000)}}, {"reload": "always", "round": "500ms"},
               setups=[])
    with site.started() as controller:
        site.await_rounds("unit")
        with subprocess.Popen(["unshare", "--mount", "cat"], stdin=subprocess.PIPE):
            assert controller.wait(120) == INVALID
    assert site.results()["complete"]
