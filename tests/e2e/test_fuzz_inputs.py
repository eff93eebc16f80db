"""Replays the fuzzer's seeds, and every input with which it has found a fault."""
import os

import pytest

from support.programs import BUILD, ROOT, run

FUZZ = ROOT / "tests/fuzz"
REPLAY = BUILD / "tests/fuzz/replay"
SEEDED = sorted(folder.name for folder in (FUZZ / "seeds").iterdir())


def test_every_target_has_seeds_and_every_input_a_target():
    assert sorted(run(REPLAY).stdout.split()) == SEEDED
    assert {path.parent.name for path in FUZZ.glob("found/*/*")} <= set(SEEDED)


@pytest.mark.parametrize("target", SEEDED)
def test_saved_inputs_break_no_promise(target, tmp_path):
    inputs = sorted(str(path) for path in FUZZ.glob(f"*/{target}/*"))
    done = run(REPLAY, *inputs, env={**os.environ, "FUZZ_TARGET": target, "TMPDIR": str(tmp_path)})
    assert inputs and done.stdout.splitlines() == inputs
