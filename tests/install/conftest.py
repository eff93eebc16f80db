import os
import shutil
from types import SimpleNamespace

import pytest

from support.programs import ROOT, run


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    """What `make install`, `deb-native` and `bundle-native` give from a clone of the last commit.
    The clone is gone by then, so nothing can lean on it. To save time, it is not optimised."""
    folder = tmp_path_factory.mktemp("made")
    clone, prefix, debs = folder / "clone", folder / "prefix", folder / "deb"
    run("git", "clone", "--quiet", ROOT, clone)
    fresh = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    bundles = folder / "bundle"
    for goal in (["install", f"PREFIX={prefix}"], ["deb-native", f"DEBS={debs}"],
                 ["bundle-native", f"BUNDLES={bundles}"]):
        run("make", "-C", clone, f"-j{os.cpu_count()}", "CFLAGS=-O0", *goal, env=fresh,
            timeout=3600)
    shutil.rmtree(clone)
    (agent,), (controller,) = debs.glob("mbwu-agent_*.deb"), debs.glob("mbwu-controller_*.deb")
    return SimpleNamespace(prefix=prefix, debs=debs, bundles=bundles, agent=agent,
                           controller=controller)
