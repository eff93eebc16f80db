"""Offloaded functions with aarch64 on one side, against the references."""
import os
from pathlib import Path

import pytest

from support.offload import CASES, Drive, generate

NATIVE = Path(os.environ["MBWU_NATIVE_BUILD"]) / "bin"


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    with Drive(tmp_path_factory.mktemp("board")).running() as running:
        yield running


@pytest.mark.parametrize("function", CASES)
def test_an_aarch64_drive_and_either_host(board, function):
    parameters, native = CASES[function], NATIVE / "mbwuctl"
    ours = [file.read_bytes() for file in generate(board.data, function, program=native,
                                                   **parameters)]
    files = generate(board.data, function, **parameters)
    assert [file.read_bytes() for file in files] == ours
    board.check(function, files, ["drive", "0.4", "filter", "dynamic"], native, **parameters)
    board.check(function, files, ["host"], **parameters)
