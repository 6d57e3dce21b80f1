"""`make install`, through a staging folder, and what it ships."""
import os
import re
import subprocess

import harness
import worlds


def run(*command, **options):
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                            timeout=harness.PATIENCE_S, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def make(*arguments):
    """With the programs under test, which other tests are running and so must not be rebuilt."""
    build = os.path.relpath(harness.BUILD, harness.ROOT)
    return run("make", "-C", harness.ROOT, "-o", "all", "-o", f"{build}/gradex.1",
               f"BUILD={build}", *arguments, env={**os.environ, "MAKEFLAGS": ""})


def files_under(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def assert_simulates(prefix, folder):
    """From another folder, and with nothing that could lead back to the checkout."""
    world = worlds.world(folder, [(0, 0, 2, 2)])
    options = {name: value for name, value in os.environ.items() if name.endswith("SAN_OPTIONS")}
    run(prefix / "bin/gradex", "sim", world.name, "--out", "out", cwd=folder, env=options)
    harness.Results(folder / "out").assert_explored()


def test_an_installation_runs_from_anywhere_and_can_be_removed(tmp_path):
    stage = tmp_path / "staging folder"
    places = f"DESTDIR={stage}", "PREFIX=/opt/robot"
    make("install", *places)
    prefix = stage / "opt/robot"
    assert {"bin/gradex", "bin/planner_d", "share/man/man1/gradex.1",
            "share/bash-completion/completions/gradex", "share/doc/gradex/docs/LICENSE",
            "lib/udev/rules.d/60-gradex.rules",
            "share/gradex/examples/planner.py"} <= files_under(prefix)
    unit = (prefix / "lib/systemd/system/gradex.service").read_text()
    assert '\nExecStart="/opt/robot/bin/gradex" run --wait-for-button' in unit
    assert_simulates(prefix, tmp_path / "elsewhere")
    make("uninstall", *places)
    assert not files_under(stage)


def test_the_units_command_line_exists():
    unit = (harness.ROOT / "tools/packaging/gradex.service").read_text()
    command, option = re.search(r"^ExecStart=\S+ (\w+) (\S+)", unit, re.M).groups()
    assert f"  {option} " in harness.gradex(command, "--help").stdout
