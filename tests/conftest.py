import gc
import os
from pathlib import Path

for pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(pool, "1")  # the tests run in parallel already

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # with so many libraries loaded, each full collection is slow

TESTS = Path(__file__).parent
QUICK = [line for line in (TESTS / "quick.txt").read_text(encoding="utf-8").splitlines() if line[:1] not in "#"]
LONGEST_FILES = ("test_notebooks", "in_browser", "real_systems", "cluster", "test_install", "test_docs", "random_use")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/ (real systems) and exports/ (vendor layouts)."""
    folder = os.environ.get("PLR_TEST_DATA")
    if not folder:
        pytest.skip("PLR_TEST_DATA does not point to the real data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def real_system(shared):
    """Read a real system by its folder's name, once."""
    from functools import cache

    import plr_notebook as plr

    return cache(lambda name: plr.read(shared / "data" / name / "data.csv", shared / "data" / name / "site.toml"))


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Only the files in tests/quick.txt, without real data.")


def pytest_ignore_collect(collection_path, config):
    """The other files are not even imported, since their tools may not be installed."""
    if config.getoption("quick") and collection_path.match("test_*.py"):
        return not any(collection_path.match(f"{TESTS.name}/{pattern}") for pattern in QUICK) or None
    return None


def pytest_collection_modifyitems(items, config):
    """The longest files go first, so that no core is left waiting for one at the end."""
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[item for item in items if "shared" in item.fixturenames])
        items[:] = [item for item in items if "shared" not in item.fixturenames]
    items.sort(key=lambda item: not any(part in item.path.name for part in LONGEST_FILES))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI nothing may skip."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report
