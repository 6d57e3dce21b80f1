"""Runs each cmocka case as a test of its own, fails a test on a sanitiser's report, and ends the
output with the count."""
import os
import pathlib
import re
import subprocess
import sys

import pytest

sys.path.insert(0, str(pathlib.Path(__file__).parent / "support"))
pytest.register_assert_rewrite("harness")

import harness  # noqa: E402
import sanitizers  # noqa: E402


class UnitCase(pytest.Item):
    def runtest(self):
        program = harness.BUILD / self.parent.path.relative_to(harness.ROOT).with_suffix("")
        result = subprocess.run([*harness.EMULATOR, program, self.name], cwd=harness.ROOT,
                                text=True, errors="replace", timeout=harness.PATIENCE_S,
                                stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        if result.returncode == 0 and "[  SKIPPED ]" in result.stdout:
            pytest.skip(f"{self.name} needs GRADEX_DATA")
        if result.returncode != 0 or "[  PASSED  ] 1 test" not in result.stdout:
            pytest.fail(result.stdout, pytrace=False)

    def reportinfo(self):
        return self.parent.path, 0, self.name


class UnitFile(pytest.File):
    def collect(self):
        for name in re.findall(r"cmocka_unit_test\w*\(\s*(\w+)", self.path.read_text()):
            case = UnitCase.from_parent(self, name=name)
            case.add_marker("unit")
            yield case


if hasattr(pytest, "version_tuple"):
    def pytest_collect_file(file_path, parent):
        if file_path.match("test_*.c"):
            return UnitFile.from_parent(parent, path=file_path)
else:  # pytest 6, as in Ubuntu 22.04
    def pytest_collect_file(path, parent):
        if path.fnmatch("test_*.c"):
            unit = UnitFile.from_parent(parent, fspath=path)
            unit.path = pathlib.Path(path)
            return unit


def pytest_configure(config):
    config.sanitizer_reports = sanitizers.Reports()
    os.environ.update(config.sanitizer_reports.environment, GRADEX_DATA=str(harness.DATA))


def uses(item, fixture):
    return fixture in getattr(item, "fixturenames", ())


def group_waiting_tests(items, groups):
    """A group runs on one worker. The tests of the page share a group, and so a browser."""
    for index, item in enumerate(items):
        group = 0 if uses(item, "browser") else index % groups
        item.add_marker(pytest.mark.xdist_group(f"waiting{group}"))


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    """Tests of a live run mostly wait for the clock, so half of the workers take those while the
    others keep the cores busy. The short unit tests come last, and fill the gaps at the end."""
    if harness.SANITIZED:
        items[:] = [item for item in items if not item.get_closest_marker("plain")]
    waiting = [item for item in items if uses(item, "live") or uses(item, "browser")]
    if hasattr(config, "workerinput"):
        group_waiting_tests(waiting, max(config.workerinput["workercount"] // 2, 1))
    items.sort(key=lambda item: (item not in waiting, isinstance(item, UnitCase)))


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    found = item.config.sanitizer_reports.take()
    if found:
        report.longrepr = f"{report.longreprtext}\n{found}"
        report.outcome = "failed"


def pytest_unconfigure(config):
    config.sanitizer_reports.close()
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not hasattr(config, "workerinput"):
        passed, failed, errors, skipped = (len(reporter.stats.get(kind, []))
                                           for kind in ("passed", "failed", "error", "skipped"))
        print(f"{passed} passed, {failed + errors} failed, {skipped} skipped")


@pytest.fixture
def live(tmp_path):
    """Starts `gradex` in the background, and ends what is still running after the test."""
    runs = []

    def start(*arguments, **options):
        runs.append(harness.LiveRun(tmp_path / f"live{len(runs)}", *arguments, **options))
        return runs[-1]

    yield start
    for run in runs:
        run.close()
