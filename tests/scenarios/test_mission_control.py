"""gradex ctl, start-paused, the dry run, the boundary and keep-out zones."""
import math
import os
import shlex
import signal
import sys

import pytest

import harness
import viewer
import worlds

RADIUS_M = 0.124
RECKLESS = shlex.join([sys.executable, f"{harness.ROOT}/tests/support/straight_line_planner.py"])
WAYWARD = shlex.join([sys.executable, f"{harness.ROOT}/tests/support/zone_ignoring_optimizer.py"])
START = "--start", "1,2,0"


def corners(x0, y0, x1, y1):
    return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]


def nearest_m(track, rectangle):
    x0, y0, x1, y1 = rectangle
    return min(math.hypot(max(x0 - x, 0, x - x1), max(y0 - y, 0, y - y1)) for _, x, y, _ in track)


def ctl(run, *command):
    return harness.gradex("ctl", *command, env=run.env).stdout.strip()


def driven_over(client, span_s):
    """In the `span_s` of the robot's time that start a second from now, when it has braked."""
    client.publish("mark")
    client.wait_for("mark")
    now_ns = client.wait_for("truth")["stamp_ns"]
    first, last = (client.wait_for("truth", lambda truth: truth["stamp_ns"] >= now_ns + s * 1e9)
                   for s in (1, 1 + span_s))
    return last["distance_m"] - first["distance_m"]


def test_start_paused_resume_pause_and_home(live):
    run = live("sim", "--speed", 10, "--set", "mission.start_paused=true")
    client = run.client("truth", "mark")
    assert driven_over(client, 3) == 0
    assert ctl(run, "resume") == "exploring"
    client.wait_for("truth", lambda truth: truth["distance_m"] > 0.8)
    assert ctl(run, "pause") == "paused"
    assert driven_over(client, 3) == 0
    assert ctl(run, "home") in ("returning", "done")
    summary = run.finish().summary
    assert summary["outcome"] == "stopped" and "home" in summary["reason"]
    assert summary["home_error_m"] < 0.25 and summary["collisions"] == 0


def test_stop_halts_where_it_is_and_saves_the_map(live):
    run = live("sim", "--speed", 10)
    client = run.client("truth", "control", "finish")
    truth = client.wait_for("truth", lambda truth: truth["distance_m"] > 0.6)
    assert ctl(run, "stop") == "done"
    while (seen := client.receive())[0] == "truth":
        truth = seen[1]
    assert seen[1]["command"] == "stop"
    while (seen := client.receive())[0] == "control":  # ctl may repeat it
        pass
    # A robot that happened to be at rest ends its run before the next `truth`.
    stopped_at_m = (seen[1] if seen[0] == "truth" else truth)["distance_m"]
    results = run.finish()
    assert results.summary["outcome"] == "stopped"
    assert results.summary["distance_m"] - stopped_at_m < 0.1
    assert (results.folder / "map.pgm").exists()


@pytest.mark.plain
def test_goto_is_refused_or_obeyed_and_survives_a_restart_of_the_planner(live, tmp_path):
    run = live("sim", worlds.two_rooms(tmp_path), *START, "--serial", "lds01",
               "--set", "mission.start_paused=true", "--set", "mission.goals=[[1.6, 1.6]]",
               "--set", "mission.return_home=false", "--set", "mission.keep_out=" +
               str(corners(4, 1, 5, 2)))
    client = run.client("mission", "pose")
    client.wait_for("mission")
    refused = harness.gradex("ctl", "goto", "4.5,1.5", env=run.env, status=2)
    assert "inside keep-out zone 1" in refused.stderr
    assert ctl(run, "goto", "1.6,2,-1") == "going"
    os.kill(run.children()["planner_d"], signal.SIGKILL)
    client.wait_for("mission", lambda mission: "was reached" in mission["reason"])
    pose = client.wait_for("pose")
    assert (pose["x"], pose["y"], pose["yaw"]) == pytest.approx((1.6, 2, -1), abs=0.15)
    ctl(run, "resume")
    results = run.finish()
    assert results.track()[-1][1:3] == pytest.approx((1.6, 1.6), abs=0.12)
    assert results.summary["outcome"] == "complete"
    codes = [warning["code"] for warning in results.summary["warnings"]]
    assert "stage_restarted" in codes and "goal_not_reached" not in codes


def test_stop_ends_a_paused_run(live):
    run = live("sim", "--speed", 10, "--set", "mission.start_paused=true")
    run.client("mission").wait_for("mission")
    assert ctl(run, "stop") == "done"
    summary = run.finish().summary
    assert (summary["outcome"], summary["distance_m"]) == ("stopped", 0)


@pytest.mark.parametrize("arguments, words", [
    ([], "pause, resume, home or stop"), (["halt"], "no command 'halt'"),
    (["goto"], "needs a place"), (["goto", "1,2,90"], "not degrees"),
    (["goto", "-1,2"], "no run is live"), (["stop", "1,2"], "only goto takes"),
    (["pause"], "no run is live"), (["pause", "--bus", "."], "no run is live at .")])
def test_ctl_says_what_is_wrong(tmp_path, arguments, words):
    result = harness.gradex("ctl", *arguments, status=2, cwd=tmp_path,
                            env={**os.environ, "GRADEX_RUNTIME_DIR": str(tmp_path)[:60]})
    assert words in result.stderr


def test_a_dry_run_maps_and_plans_but_never_drives(live):
    run = live("sim", "--speed", 10, *harness.settings(
        {"mission.dry_run": True, "mission.start_paused": True, "mission.time_limit_s": 8}))
    client = run.client("path")
    ctl(run, "resume")
    client.wait_for("path", lambda path: len(path["x"]) > 1)
    results = run.finish()
    assert results.summary["outcome"] == "time_limit" and results.summary["explored_m2"] > 3
    assert len({row[1:] for row in results.track()}) == 1


@pytest.mark.parametrize("optimizer", [(), ("--stage", f"optimizer_d={WAYWARD} straight")],
                         ids=["ours", "one_that_ignores_fences"])
def test_a_keep_out_zone_is_driven_round(tmp_path, optimizer):
    stairs = 1.8, 0.7, 2.3, 3  # across the straight way to the door
    run = harness.sim(tmp_path / "out", worlds.two_rooms(tmp_path), *START, *optimizer,
                      *harness.settings({"mission.keep_out": [corners(*stairs)]}))
    run.assert_explored()
    assert max(x for _, x, _, _ in run.track()) > 2.5
    assert nearest_m(run.track(), stairs) > RADIUS_M


def test_the_boundary_holds_the_robot_in(tmp_path):
    config = tmp_path / "zones.yaml"
    config.write_text("mission:\n  boundary:\n" +
                      "".join(f"    - {corner}\n" for corner in corners(-1, -1, 7, 3)))
    run = harness.sim(tmp_path / "out", worlds.world(tmp_path, [(0, 0, 20, 2)]),
                      "--start", "1,1,0", "--config", config)
    assert run.summary["outcome"] == "complete" and run.summary["home_error_m"] < 0.25
    assert 2 < max(x for _, x, _, _ in run.track()) < 7 - RADIUS_M
    assert run.summary["coverage"] < 0.7


@pytest.mark.parametrize("zones, farthest_m", [
    ({}, 3), ({"mission.keep_out": [corners(2, -1, 2.1, 4)]}, 2 - RADIUS_M),
    ({"mission.boundary": corners(-1, -1, 2, 4)}, 2 - RADIUS_M)],
    ids=["none", "keep_out", "boundary"])
def test_base_d_holds_a_zone_against_a_planner_that_ignores_it(tmp_path, zones, farthest_m):
    run = harness.sim(tmp_path / "out", worlds.world(tmp_path, [(0, 0, 4, 3)]), *START,
                      "--stage", f"planner_d={RECKLESS} 3 2 14",
                      *harness.settings({**zones, "sim.drift": False}))  # so the frames agree
    reached_m = max(x for _, x, _, _ in run.track())
    assert farthest_m - 0.3 < reached_m < farthest_m + (0 if zones else 0.1)


def test_a_zone_drawn_over_the_robot_pauses_it_then_lets_it_out_for_good(live, tmp_path):
    zone = 0.5, 1.5, 1.5, 2.5
    run = live("sim", worlds.two_rooms(tmp_path), *START, "--speed", 30, "--view", 0,
               *harness.settings({"mission.start_paused": True, "mission.return_home": False}))
    page, client = viewer.of_run(run), run.client("control")
    page.wait_for(lambda parts: "mission" in parts)
    page.request("POST", "/keep_out", str(corners(*zone)))
    assert "wrong side" in client.wait_for("control", lambda c: c["command"] == "pause")["reason"]
    assert page.state()["parts"]["status"]["trespassing"]
    ctl(run, "resume")
    results = run.finish()
    inside = [nearest_m([row], zone) == 0 for row in results.track()]
    assert inside[0] and not any(inside[inside.index(False):])
    assert results.summary["coverage"] > 0.99


def test_base_d_pauses_under_a_planner_that_knows_no_pause(live, tmp_path):
    run = live("sim", worlds.world(tmp_path, [(0, 0, 100, 3)]), *START, "--speed", 5,
               "--stage", f"planner_d={RECKLESS} 99 2 1000")
    client = run.client("truth", "mark")
    client.wait_for("truth", lambda truth: truth["distance_m"] > 0.1)
    assert ctl(run, "pause") == "sent"
    assert driven_over(client, 2) == 0
