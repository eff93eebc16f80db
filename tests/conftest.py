"""Runs each cmocka case as a test of its own, and ends the run with one line of counts."""
import contextlib
import functools
import re

import pytest

from support.campaigns import Site
from support.programs import BUILD, IS_ROOT, ROOT, run


class UnitFailure(Exception):
    pass


class UnitFile(pytest.File):
    def collect(self):
        for name in re.findall(r"cmocka_unit_test\w*\(\s*(\w+)", self.path.read_text()):
            yield UnitCase.from_parent(self, name=name)

    @functools.cached_property
    def outcome(self):
        program = BUILD / self.path.relative_to(ROOT).with_suffix("")
        return run(program, expect=None, timeout=300, cwd=ROOT)


class UnitCase(pytest.Item):
    def runtest(self):
        done = self.parent.outcome
        if f"[  SKIPPED ] {self.name}\n" in done.stdout:
            said = re.search(rf"RUN +\] {self.name}\n(.*)", done.stdout)
            pytest.skip(said.group(1))
        if f"[       OK ] {self.name}\n" not in done.stdout or done.returncode < 0:
            raise UnitFailure(done.stdout + done.stderr)

    def repr_failure(self, excinfo, style=None):
        return str(excinfo.value)

    def reportinfo(self):
        return self.path, 0, self.name


def pytest_collect_file(file_path, parent):
    if file_path.suffix == ".c" and file_path.name.startswith("test_"):
        return UnitFile.from_parent(parent, path=file_path)
    return None


def pytest_configure(config):
    config.addinivalue_line("markers", "root: needs root, for loop devices, mounts or cgroups")
    config.addinivalue_line("markers", "aarch64: `make test-cross` runs it again under qemu")


@pytest.fixture(scope="module")
def browser():
    """Its `open` fails on a console message, a network request or a blank chart."""
    from support.browser import Browser  # here, since the virtual rig has no Selenium
    with contextlib.closing(Browser()) as opened:
        yield opened


@pytest.fixture
def site(tmp_path):
    """A folder for a campaign, of which nothing may be left running or mounted afterwards."""
    made = Site(tmp_path)
    yield made
    made.assert_clean()


def pytest_runtest_setup(item):
    if item.get_closest_marker("root") and not IS_ROOT:
        pytest.skip("needs root")


def pytest_unconfigure(config):
    if hasattr(config, "workerinput"):
        return
    stats = config.pluginmanager.get_plugin("terminalreporter").stats
    passed, failed, errors, skipped = (
        len(stats.get(kind, [])) for kind in ("passed", "failed", "error", "skipped"))
    print(f"{passed} passed, {failed + errors} failed, {skipped} skipped")
