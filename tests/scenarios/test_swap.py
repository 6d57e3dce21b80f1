"""Other programs in place of the daemons, and daemons that are started by hand."""
import os
import shlex
import signal
import subprocess
import sys

import pytest

import faults
import harness
import worlds

DAEMONS = "lidar_d", "mapper_d", "planner_d", "optimizer_d", "base_d"


def python(path, *arguments):
    return shlex.join([sys.executable, "-B", str(harness.ROOT / path), *arguments])


def plain(kind):
    return python("tests/support/plain_stage.py", kind)


@pytest.mark.parametrize("name", ["planner", "optimizer"])
def test_an_example_explores(tmp_path, name):
    harness.sim(tmp_path / "out", worlds.two_rooms(tmp_path), "--start", "1,2,0", "--stage",
                f"{name}_d=" + python(f"tools/examples/{name}.py")).assert_explored()


def test_a_robot_that_is_led_astray_does_not_drive_for_ever(tmp_path):
    run = harness.sim(tmp_path / "out", worlds.two_rooms(tmp_path), "--start", "1,1,0", "--stage",
                      "optimizer_d=" + python("tests/support/zone_ignoring_optimizer.py", "astray"),
                      status=1)
    assert run.summary["outcome"] == "fault" and "way home" in run.summary["reason"]
    assert 15 < run.summary["distance_m"] < 150


def test_a_stage_that_ignores_ticks_works_at_speed_1(tmp_path):
    run = harness.sim(tmp_path / "out", *faults.corridor(tmp_path, 2.4), "--speed", 1,
                      "--stage", "optimizer_d=" + plain("optimizer"))
    assert run.summary["outcome"] == "complete"
    assert run.summary["distance_m"] > 0.3 and run.summary["collisions"] == 0


def test_a_silent_stage_is_named(tmp_path):
    """Each waits out the ten seconds that a stage has to start, so they run side by side."""
    def job(name, stage, *flags):
        return lambda: harness.sim(
            tmp_path / name, *faults.corridor(tmp_path / f"{name}-world", 5), "--stage", stage,
            "--set", "run.stage_timeout_s=3", *flags, status=1).summary

    lockstep, open_place, optimizer, planner = faults.side_by_side(
        job("a", "optimizer_d=" + plain("optimizer")),
        job("b", "planner_d=none", "--speed", 1),
        job("c", "optimizer_d=exec sleep 600", "--speed", 1),
        job("d", "planner_d=" + plain("planner"), "--speed", 1))
    assert "optimizer_d did not answer the roll call" in lockstep["reason"]
    assert "--speed" in lockstep["reason"]
    assert "planner_d has been silent" in open_place["reason"]
    assert "optimizer_d has been silent" in optimizer["reason"]
    assert "planner_d has been silent" in planner["reason"]
    assert planner["distance_m"] > 0.3


@pytest.mark.parametrize("command, words", [("exit 3", "planner_d exited with status 3"),
                                            ("kill -KILL $$", "planner_d was killed by signal 9"),
                                            ("./no-such-program", "status 127")])
def test_a_stage_that_dies_is_named(tmp_path, command, words):
    run = harness.sim(tmp_path / "out", "--stage", f"planner_d={command}", status=1)
    assert run.summary["outcome"] == "fault"
    assert words in run.stderr


@pytest.mark.parametrize("victim", ["mapper_d", "gradex-bus"])
def test_a_hang_in_lockstep_is_named_and_the_map_is_saved(live, victim):
    run = live("sim", "--speed", 5, "--set", "run.stage_timeout_s=3")
    run.client("truth").wait_for("truth", lambda truth: truth["stamp_ns"] > 1.5e9)
    os.kill(faults.process_of(run, victim), signal.SIGSTOP)
    results = run.finish(status=1)
    assert results.summary["reason"].startswith(victim)
    assert (results.folder / "map.pgm").exists()


def test_a_daemon_started_by_hand_fills_an_open_place_and_leaves_with_the_run(live, tmp_path):
    run = live("sim", worlds.two_rooms(tmp_path), "--stage", "planner_d=none",
               "--set", "mission.time_limit_s=2")
    run.bus_folder()
    with subprocess.Popen([harness.BIN / "planner_d"], env=run.env) as planner:
        assert run.finish().summary["outcome"] == "time_limit"
        assert planner.wait(harness.PATIENCE_S) == 0


@pytest.mark.parametrize("name", DAEMONS)
def test_a_daemon_alone_has_help_and_says_what_it_lacks(tmp_path, name):
    def alone(*arguments):
        return subprocess.run([harness.BIN / name, *arguments], capture_output=True, text=True,
                              env={**os.environ, "GRADEX_RUNTIME_DIR": "/no/such/folder"})

    assert alone("--help").stdout.startswith(f"usage: {name}")
    for arguments, words in [((), "no run is live"), (("--bus", tmp_path / "gone"), "gone"),
                             (("--set", "run.sed=1"), "run.seed")]:
        result = alone(*arguments)
        assert result.returncode == 2 and words in result.stderr
