"""A campaign's `server:` platform: someone else's RESP server."""
import pytest

from support.campaigns import Site, result_of
from support.kvserver import redis

PASSWORD = "open-sesame-4711"


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """The site, after a run on a Redis whose user may only get and set records."""
    site = Site(tmp_path_factory.mktemp("outside"))
    (site.folder / "password").write_text(PASSWORD + "\n")
    with redis(site.folder) as server:
        admin = server.connect()
        admin.call("ACL", "SETUSER", "bench", "on", f">{PASSWORD}", "~user*", "+get", "+set")
        admin.call("ACL", "SETUSER", "default", ">another")
        site.write({"host": {"media": site.directories("disk")},
                    "theirs": {"server": f"127.0.0.1:{server.port}", "server_user": "bench",
                               "server_secret_file": "password"}},
                   measure={"caching": "normal"}, setups=["network"]).run()
        site.records_loaded = admin.call("DBSIZE")
    yield site
    site.assert_clean()


def test_it_is_loaded_and_measured_as_its_user(measured):
    result = result_of(measured.results(), "theirs", "network")
    assert measured.records_loaded == 2000 and result["wops"] > 0
    assert any("outside server" in note for note in result["notes"])
    for path in measured.output.iterdir():
        assert PASSWORD.encode() not in path.read_bytes(), path


def test_it_is_judged_on_what_can_be_seen(measured):
    result = result_of(measured.results(), "theirs", "network")
    assert not [reason for reason in result["reasons"] if "caching" in reason or "memory" in reason]
    assert result["bottleneck"] in ("client", "network", "unknown")
    assert {item["resource"] for item in result["evidence"]} <= {"client", "network", "slots"}


@pytest.mark.parametrize("keys, advice", [
    ({"server": f"redis://bench:{PASSWORD}@127.0.0.1:6379"}, "not a URL"),
    ({"server": f"bench:{PASSWORD}@127.0.0.1:6379"}, "not a URL"),
    ({"server_user": "bench", "media": {"directories": ["disk"]}}, "needs 'server'")])
def test_a_login_in_the_wrong_place_is_refused_and_not_repeated(site, keys, advice):
    site.write({"host": {"media": site.directories("disk")}, "theirs": keys})
    said = site.mbwuctl("check", site.campaign, expect=2).stderr
    assert advice in said and PASSWORD not in said
