"""The controller is this machine's, and the agent and its server are aarch64."""
import os
from pathlib import Path

from support.api import Rig
from support.campaigns import Site, result_of

NATIVE = Path(os.environ["MBWU_NATIVE_BUILD"]) / "bin"
# An emulated program starts slowly.
TIMEOUTS = {"outage": "60s", "stall": "60s", "lease": "120s"}


def run_with_board(folder, platforms, **keys):
    site = Site(folder, program=NATIVE / "mbwuctl")
    site.directories("board", "board-disk", "host-disk")
    rig = Rig(folder / "board", media={"disk": {"directory": str(folder / "board-disk")}})
    with rig.running():
        board = {"kind": "embedded", "agent": rig.access, "media": ["disk"]}
        results = site.write({**platforms, "board": board}, timeouts=TIMEOUTS, **keys).run()
    site.assert_clean()
    return results


def test_a_campaign_with_a_board(tmp_path):
    results = run_with_board(tmp_path, {}, setups=["integrated", "network"])
    machines = {agent["inventory"]["architecture"] for agent in results["disclosure"]["agents"]}
    assert results["complete"] and machines == {"aarch64", os.uname().machine}
    for setup in ("integrated", "network"):
        assert result_of(results, "board", setup)["wops"] > 0
    assert {(point["misses"], point["errors"]) for point in results["points"]} == {(0, 0)}


def test_both_architectures_give_the_same_answers(tmp_path):
    results = run_with_board(
        tmp_path, {"host": {"media": {"directories": ["host-disk"]}}}, setups=[],
        csd={"host": "host", "drive": "board", "size": "2MiB", "passes": 2, "threads": [1],
             "pressure": []})
    functions = results["break_even"]["functions"]
    assert len(functions) == 4
    for function in functions:
        assert function["measured"]["answer"] and function["measured"]["csd"]["code"] == "neon"
