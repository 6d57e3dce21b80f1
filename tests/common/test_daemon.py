"""What all daemons have in common: their command line, and their use of the unmodified libc."""
import re
import subprocess

import pytest

import harness

DAEMONS = ["lidar_d", "mapper_d", "planner_d", "optimizer_d", "base_d"]


def run_mapper(*arguments):
    return subprocess.run([*harness.EMULATOR, harness.BIN / "mapper_d", *arguments],
                          capture_output=True, text=True, timeout=60)


@pytest.mark.skipif(harness.SANITIZED, reason="the sanitizers intercept these functions themselves")
@pytest.mark.parametrize("daemon", DAEMONS)
def test_no_daemon_replaces_a_libc_function(daemon):
    table = subprocess.check_output(["readelf", "--syms", "--wide", harness.BIN / daemon],
                                    text=True)
    defined = re.findall(r" FUNC +\w+ +\w+ +\d+ (\w+)", table)  # an import has UND, not a number
    assert "daemon_main" in defined
    assert [name for name in defined
            if re.fullmatch(r"_*(ioctl|lx?stat|readlink)(64)?(_time64)?", name)] == []


@pytest.mark.parametrize("arguments, start", [
    ("--help", "usage: mapper_d [OPTION...]"),
    ("-h", "usage: mapper_d"),
    ("--set no.such=1 extra --he", "usage: mapper_d"),
    ("--version", "mapper_d 0."),
    ("--v --help --unknown", "mapper_d 0."),
    ("--bus --help --version", "mapper_d 0."),  # here --help is the value of --bus
])
def test_help_and_version_end_the_parsing(arguments, start):
    result = run_mapper(*arguments.split())
    assert result.returncode == 0 and result.stdout.startswith(start)


@pytest.mark.parametrize("arguments, error", [
    ("--pre paper --s=run.seed=2 --", "no run at"),  # accepted, so it looks for the run
    ("--set no.such=1 --preset none", "no setting 'no.such'"),  # applied in the order given
    ("--preset none --set no.such=1", "no preset 'none'"),
    ("--conf absent.yaml", "cannot open absent.yaml"),
    ("--sett x", "did you mean --set?"),
    ("--=x", "has no option"),
    ("--key", "--key needs a value"),
    ("--help=yes", "--help takes no value"),
    ("extra", "unexpected argument 'extra'"),
])
def test_options_may_be_abbreviated_and_mistakes_are_named(tmp_path, arguments, error):
    result = run_mapper("--bus", tmp_path / "absent", *arguments.split())
    assert result.returncode == 2 and error in result.stderr
