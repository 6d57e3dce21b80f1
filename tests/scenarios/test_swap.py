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


HEEDLESS_PLANNER = "planner_d=" + python("tests/support/straight_line_planner.py", "7", "0", "1e6")


def plain(kind):
    return python("tests/support/plain_stage.py", kind)


@pytest.mark.parametrize("name", ["planner", "optimizer"])
def test_an_example_explores(tmp_path, name):
    harness.sim(tmp_path / "out", worlds.two_rooms(tmp_path), "--start", "1,2,0", "--stage",
                f"{name}_d=" + python(f"tools/examples/{name}.py")).assert_explored()


@pytest.mark.parametrize("return_home", [True, False])
def test_the_example_planner_keeps_the_time_limit(tmp_path, return_home):
    summary = harness.sim(
        tmp_path / "out", *faults.corridor(tmp_path, 20), "--stage",
        "planner_d=" + python("tools/examples/planner.py"),
        *harness.settings({"mission.time_limit_s": 6, "mission.return_home": return_home})).summary
    assert summary["outcome"] == "time_limit" and summary["distance_m"] > 0.4
    assert [warning["code"] for warning in summary["warnings"]] == ["incomplete"]
    assert (summary["home_error_m"] <= 0.25) == return_home


def test_the_example_planner_pauses_and_goes_home_on_a_low_battery(live, tmp_path):
    run = live("sim", *faults.corridor(tmp_path, 20), "--set", "mission.start_paused=true",
               "--speed", 10, "--stage", "planner_d=" + python("tools/examples/planner.py"))
    client = run.client("mission", "truth")
    paused = client.wait_for("mission", lambda mission: mission["stamp_ns"] > 1.5e9)
    assert (paused["state"], paused["elapsed_s"], paused["plans"]) == ("paused", 0, 0)
    client.publish("control", command="resume")
    client.wait_for("truth", lambda truth: truth["distance_m"] > 0.5)
    client.publish("control", command="home", reason="the battery is low")
    results = run.finish()
    assert results.warnings() == {"incomplete": "the outcome is stopped: the battery is low"}
    assert results.summary["home_error_m"] <= 0.25


def assert_stopped_for(results, outcome, cause):
    assert (results.summary["outcome"], results.summary["reason"]) == (outcome, cause)
    assert results.stderr.index("is stopped unless") < results.stderr.index("stopped where it was")
    assert cause in results.warnings()["planner_ignored_duty"]


def test_a_planner_that_ignores_the_time_limit_is_stopped(tmp_path):
    run = harness.sim(tmp_path / "out", *faults.corridor(tmp_path, 8), "--stage", HEEDLESS_PLANNER,
                      "--set", "mission.time_limit_s=2")
    assert_stopped_for(run, "time_limit", "the time limit was reached")
    assert 22 < run.summary["duration_s"] < 26


def test_a_planner_that_ignores_a_low_battery_is_stopped(live, tmp_path):
    run = live("sim", *faults.corridor(tmp_path, 8), "--stage", HEEDLESS_PLANNER,
               "--set", "mission.start_paused=true", "--speed", 20)
    client = run.client("mission")
    client.wait_for("mission")
    client.publish("control", command="home", reason="the battery is low")
    assert_stopped_for(run.finish(), "stopped", "the battery is low")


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
