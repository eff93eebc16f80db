"""`make test-cross` runs only those end-to-end tests that carry the aarch64 marker."""
from support.programs import ROOT


def pytest_collection_modifyitems(items):
    items[:] = [item for item in items
                if item.get_closest_marker("aarch64")
                or ROOT / "tests/e2e" not in item.path.parents]
