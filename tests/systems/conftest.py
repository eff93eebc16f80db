"""Debian systems in chroots, made afresh for each run and removed after it."""
import json
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from support.programs import ROOT, run

HERE = Path(__file__).parent
HOUR = 3600


def pytest_configure(config):
    config.addinivalue_line("markers", "thorough: `make test-systems SHORT=1` leaves it out")


class System:
    def __init__(self, root):
        self.root = root
        self.shared = []  # folders of this machine that it can read

    def run(self, *command, folder="/", **options):
        return run(HERE / "enter", self.root, *self.shared, "--", "env", f"--chdir={folder}",
                   *command, **{"timeout": HOUR, **options})

    def path(self, inside):
        return self.root / inside.lstrip("/")

    def copy(self, name):
        run("cp", "--archive", self.root, self.root.with_name(name), timeout=HOUR)
        return System(self.root.with_name(name))

    def measure(self, mbwuctl, campaign, expect=0):
        """Runs the campaign, which is given as text, and gives its results."""
        folder = Path(tempfile.mkdtemp(dir=self.path("/srv")))
        (folder / "campaign.yaml").write_text(campaign)
        self.run(mbwuctl, "campaign.yaml", "-o", "run", folder=f"/srv/{folder.name}", expect=expect)
        return json.loads((folder / "run/results.json").read_text())


@pytest.fixture(scope="session")
def workplace():
    """It is under /var/tmp, since /tmp is often in memory and mounted with nodev."""
    folder = Path(tempfile.mkdtemp(prefix="mbwu-systems-", dir="/var/tmp"))
    yield folder
    assert str(folder) not in Path("/proc/mounts").read_text()
    run("rm", "-rf", "--one-file-system", folder, timeout=HOUR)


def bootstrap(release, workplace):
    """DEBIAN_MIRROR replaces debootstrap's own choice."""
    root = workplace / release
    run("unshare", "--mount", "--propagation=private", "debootstrap", "--variant=minbase", release,
        root, *os.environ.get("DEBIAN_MIRROR", "").split(), timeout=HOUR)
    (root / "etc/dpkg/dpkg.cfg.d/unsafe-io").write_text("force-unsafe-io\n")
    return System(root)


@pytest.fixture(scope="session")
def bare_debian_12(workplace):
    return bootstrap("bookworm", workplace)


@pytest.fixture(scope="session")
def bare_debian_13(workplace):
    return bootstrap("trixie", workplace)


@pytest.fixture(scope="session")
def debian_13(bare_debian_13):
    """It has the source in /src, and what mk/packages installs for building and running."""
    system = bare_debian_13.copy("trixie-with-tools")
    shutil.copytree(ROOT, system.path("/src"), symlinks=True,
                    ignore=lambda folder, _: ["build", ".git"] if Path(folder) == ROOT else [])
    system.installation = system.run("mk/packages", "install", "build", "run", folder="/src")
    system.run("mk/packages", "install", "unit", folder="/src")
    return system


@pytest.fixture(scope="session")
def conda(workplace):
    """Gives a function that installs one of conda-forge's packages, and gives its prefix."""
    if not shutil.which("micromamba"):
        pytest.fail("conda-forge's RocksDB and gcc need micromamba, which is not on PATH")

    def install(name, specification):
        run("micromamba", "create", "--yes", "--quiet", "--prefix", workplace / name,
            "--override-channels", "--channel", "conda-forge", specification, timeout=HOUR)
        return workplace / name
    return install
