"""The real processes on emulated devices, and base_d's faults within a whole mission.

Each fault of a device also has a test on a simulated clock, in tests/base_d/test_faults.c.
"""
import json
import shlex
import signal
import sys

import pytest

import faults
import harness
import worlds


def messages(results, topic):
    lines = harness.gradex("echo", topic, "--log", results.folder).stdout.splitlines()
    return [json.loads(line) for line in lines]


def ports(folder):
    return harness.settings({"lidar.port": str(folder / "lidar.tty"),
                             "base.port": str(folder / "opencr.tty")})


def test_a_room_is_explored_across_faults_and_the_log_replays_both_drivers(live, tmp_path):
    world = worlds.world(tmp_path, [(0, 0, 2, 0.8), (1.2, 0, 2, 1.6)])
    run = live("sim", world, "--start", "0.5,0.4,0", "--serial", "lds01")
    bus = run.client("motion", "finish")
    faults.await_full_speed(bus)
    bus.publish("inject", fault="lidar_unplugged", for_s=1)
    bus.publish("inject", fault="board_unplugged", for_s=1)
    bus.publish("inject", fault="lidar_zeros", for_s=3.5)
    results = run.finish()
    results.assert_explored()
    assert "found an LDS-01" in results.stderr and "the OpenCR works again" in results.stderr
    for stage in "lidar_d", "base_d":
        harness.gradex("replay", results.folder, "--only", stage, "--check",
                       "--out", tmp_path / stage)


def test_a_room_is_mapped_truly_after_the_imu_has_died(live, tmp_path):
    world = worlds.world(tmp_path, [(0, 0, 2, 0.8), (1.2, 0, 2, 1.6)])
    run = live("sim", world, "--start", "0.5,0.4,0", "--serial", "lds02")
    bus = run.client("motion", "finish")
    faults.await_full_speed(bus)
    bus.publish("inject", fault="imu_dead")
    results = run.finish()
    results.assert_explored(warnings=["imu_dead"])
    stamps = [row[0] for row in results.track()]
    assert len(set(stamps)) == len(stamps)


def test_a_low_battery_brings_the_robot_home_and_says_why(live, tmp_path):
    run = live("sim", worlds.two_rooms(tmp_path), "--start", "1,2,0", "--serial", "lds03")
    bus = run.client("motion", "finish")
    faults.await_full_speed(bus)
    bus.publish("inject", fault="battery", value=11.1)
    results = run.finish()
    summary = results.summary
    assert shlex.split(summary["resume_command"]) == [
        "gradex", "sim", str(tmp_path / "world.yaml"), "--start", "1,2,0", "--serial", "lds03",
        "--map", str(run.folder)]
    assert summary["resume_command"] in results.stderr.splitlines()[-1]
    assert summary["outcome"] == "stopped" and "battery is low (11.10 V)" in summary["reason"]
    assert summary["home_error_m"] < 0.25 and summary["collisions"] == 0


def test_doctor_and_then_run_from_button_to_button(live, tmp_path):
    host = live("sim", worlds.two_rooms(tmp_path), "--start", "1,2,0", "--serial", "lds02",
                "--stage", "lidar_d=none", "--stage", "base_d=none",
                "--set", "run.stage_timeout_s=1000")
    bus, devices = host.client("motion"), ports(host.bus_folder())
    bus.wait_for("motion")
    report = harness.gradex("doctor", *devices, cwd=tmp_path).stdout
    assert "LDS-02" in report and "12.20 V" in report and "FAIL" not in report

    run = live("run", "--wait-for-button", *devices)
    harness.wait_until(lambda: "press SW2" in run.log.read_text())
    assert "another program is using it" in harness.gradex("run", *devices, status=2).stderr
    assert not run.folder.exists()
    bus.publish("inject", fault="button_2", for_s=1)
    bus.wait_for("motion", lambda motion: motion["speed_mps"] > 0.1)
    bus.publish("inject", fault="button_2", for_s=2)
    results = run.finish()
    assert results.summary["reason"] == "stopped by button SW2"
    assert results.summary["explored_m2"] > 5 and "coverage" not in results.summary
    assert {scan["range_max_m"] for scan in messages(results, "scan")} == {8}


@pytest.mark.parametrize("lidar, flags, range_m", [
    ("ld06", [], 12), ("lds02", ["--set", "lidar.range_m=3.5"], 3.5)])
def test_the_range_is_the_models_unless_it_is_set_and_a_replay_keeps_it(live, tmp_path, lidar,
                                                                        flags, range_m):
    world = worlds.world(tmp_path, [(0, 0, 11, 2)])
    run = live("sim", world, "--start", "1,1,0", "--serial", lidar, *flags)
    bus = run.client("scan", "pose")
    bus.wait_for("scan", lambda scan: scan["range_max_m"] == range_m)
    bus.wait_for("pose")
    assert f"lidar.range_m: {range_m}\n" in (run.bus_folder() / "settings.yaml").read_text()
    run.process.send_signal(signal.SIGTERM)
    harness.gradex("replay", run.finish().folder, "--only", "lidar_d", "--check",
                   "--out", tmp_path / "again")


def test_missing_devices_are_named_at_once(tmp_path, live):
    report = harness.gradex("doctor", *ports(tmp_path), status=1).stdout
    assert "the setting lidar.port" in report and "the setting base.port" in report
    assert "no lidar at" in harness.gradex("run", *ports(tmp_path), status=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())
    assert "choose lds01" in harness.gradex("sim", "--serial", "lds04", status=2).stderr
    waiting = live("run", "--wait-for-button", *ports(tmp_path))
    harness.wait_until(lambda: "no OpenCR at" in waiting.log.read_text())
    waiting.process.send_signal(signal.SIGTERM)
    assert waiting.process.wait(harness.PATIENCE_S) == 0 and not waiting.folder.exists()


@pytest.mark.parametrize("kind", ["wall", "nan", "old"])
def test_base_d_refuses_a_bad_path_or_stops_short(tmp_path, kind):
    optimizer = f"{sys.executable} {harness.ROOT}/tests/support/bad_optimizer.py {kind}"
    run = harness.sim(tmp_path / "out", worlds.two_rooms(tmp_path), "--start", "2,2,0",
                      "--stage", f"optimizer_d={optimizer}", *harness.settings(
                          {"mission.time_limit_s": 20, "mission.return_home": False}))
    assert run.summary["collisions"] == 0 and run.summary["explored_m2"] > 5
    assert 2.7 < max(x for _, x, _, _ in run.track()) < 2.95 - 0.124
    sent = {route["id"] for route in messages(run, "route") if route["x"]}
    taken = sent & {progress["id"] for progress in messages(run, "progress")}
    assert len(sent) > 1 and (len(taken) > 1) == (kind == "wall")


@pytest.mark.parametrize("fov_deg", [360, 90])
def test_the_robot_keeps_away_from_where_its_wheels_spun(tmp_path, fov_deg):
    """A low barrier shuts the only corridor, so the robot has to find out and give up on it."""
    barrier = {"x": 2, "y": 0.5, "width": 0.1, "height": 1, "hidden": True}
    world = worlds.world(tmp_path, [(0, 0, 4, 1), (3, 0, 4, 3)], obstacles=[barrier])
    run = harness.sim(tmp_path / "out", world, "--start", "0.6,0.5,0",
                      *harness.settings({"lidar.fov_deg": fov_deg}))
    summary = run.summary
    assert summary["outcome"] == "complete" and summary["unreachable"], summary
    assert summary["wrong_cells"] < 0.01 and summary["home_error_m"] < 0.25, summary
    spots = {progress["id"]: progress["obstacle_x"]
             for progress in messages(run, "progress") if progress["state"] == "stuck"}
    assert all(abs(x - 1.95) < 0.2 for x in spots.values()), spots
    assert 1 <= len(spots) <= summary["collisions"] <= 8, summary
