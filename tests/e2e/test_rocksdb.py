"""What a user is told of RocksDB's options and of a damaged store."""
import pytest

from support.campaigns import Site
from support.kvserver import kvserver
from support.programs import KVSERVER, run

FROM_A_LATER_RELEASE = """[Version]
  rocksdb_version=99.0.0
[DBOptions]
  later_flag=true
[CFOptions "default"]
  write_buffer_size=1048576
  compression_opts={later_field=false;level=3;}
[TableOptions/BlockBasedTable "default"]
  filter_policy=bloomfilter
"""
NOT_IN_FORCE = {"later_flag": "unknown", "compression_opts.later_field": "unknown",
                "filter_policy": "ignored", "block_cache.capacity": "caching_off"}


def test_a_run_discloses_the_options_in_force_and_names_the_others(tmp_path):
    site = Site(tmp_path)
    (tmp_path / "later.ini").write_text(FROM_A_LATER_RELEASE)
    site.write({"host": {"media": site.directories("medium")}}, setups=["network"],
               rocksdb={"options_file": "later.ini", "options": "block_cache=64M"})
    said = site.mbwuctl("check", site.campaign).stderr
    assert "later_flag, compression_opts.later_field\n" in said
    assert "later.ini:9: filter_policy=bloomfilter is not in force" in said

    results = site.run()
    versions = results["disclosure"]["agents"][0]["inventory"]["versions"]
    assert len(results["disclosure"]["sweeps"]) == 2
    for sweep in results["disclosure"]["sweeps"]:
        store = sweep["store"]
        assert store["version"] == versions["rocksdb"]
        assert store["assertions"] is versions["rocksdb_assertions"] is not None
        assert store["counters"] is True
        assert store["options"]["compression_opts.level"] == "3"
        assert store["options"]["filter_policy"] == "nullptr"
        assert {each["option"]: each["cause"] for each in store["not_in_force"]} == NOT_IN_FORCE
    assert any("built with assertions" in note for note in results["notes"]) == store["assertions"]
    report = (site.output / "report.html").read_text()
    assert "4 asked for and not in force" in report and "level0_stop_writes_trigger" in report


@pytest.mark.parametrize("killed", [False, True])
def test_a_damaged_log_is_refused_until_salvage_is_asked_for(tmp_path, killed):
    with kvserver(tmp_path, "--sync") as server:
        client = server.connect()
        for number in range(100):
            assert client.call("SET", f"key{number}", "v" * 100) == "OK"
        if killed:
            server.process.kill()
    log = max(tmp_path.glob("*.log"))
    sound = log.read_bytes()
    middle = len(sound) // 2
    log.write_bytes(sound[:middle] + b"x" * 16 + sound[middle + 16:])
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    done = run(KVSERVER, "--dir", tmp_path, "--listen", "127.0.0.1:0", expect=1)
    assert f"is damaged: {log.name} has a bad record" in done.stderr
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before

    with kvserver(tmp_path, "--engine-options", "salvage=true") as server:
        assert server.connect().call("GET", "key40") == b"v" * 100
    assert "keys may be missing" in server.stderr
