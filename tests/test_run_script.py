import runpy
import shutil
from pathlib import Path

TESTS = Path(__file__).parent


def test_a_half_made_environment_is_mended_and_keeps_its_files(tmp_path):
    script = runpy.run_path(shutil.copy(TESTS.parent / "run.py", tmp_path))
    python, environment = script["PYTHON"], script["ENVIRONMENT"]
    python.parent.mkdir(parents=True)
    python.symlink_to(tmp_path / "a Python that was removed")
    (environment / "installed-all-0").touch()
    (environment / "mine.txt").touch()
    script["make_environment"]()
    assert script["works"]("-m", "pip", "--version")
    assert (environment / "mine.txt").exists() and not (environment / "installed-all-0").exists()


def test_only_the_whole_suite_installs_the_heavy_tools():
    plan = runpy.run_path(str(TESTS.parent / "run.py"))["plan"]
    (few, quick, _), (many, whole, _) = plan("test", ["-q"]), plan("test", ["--all", "-q"])
    assert (few, quick[-2:]) == ("test", ["--quick", "-q"])
    assert many == "dev" and whole == [word for word in quick if word != "--quick"]


def test_every_part_has_quick_tests():
    patterns = [line for line in (TESTS / "quick.txt").read_text(encoding="utf-8").splitlines() if line[0] != "#"]
    assert [pattern for pattern in patterns if not any(TESTS.glob(pattern))] == []
    quick = {path.parent for pattern in patterns for path in TESTS.glob(pattern)}
    assert quick == {path.parent for path in TESTS.rglob("test_*.py")}
