"""Imported logs with no-return markers, returns that travel with the robot, or odd tf links."""
import math
import re

import pytest

import flawed_bag
import harness
import map_score

CODES = {"no_return_marker", "self_returns"}
SMALL = dict(beams=180, scan_hz=4.0)
NO_ODOMETRY = dict(odometry="none", sweep=0, turn_rad_s=0.8)
# A corridor whose ends are out of range, a room with a pole and a door to a far wall, and a drive
# around a crate, which keeps its bearing and range.
ROOMS = {
    "corridor": (map_score.box(-30, -0.35, 30, 0.5), [(6, 0)]),
    "pole": (map_score.outline((1.5, 0.2), (1.5, 1.4), (-1.2, 1.4), (-1.2, -1.1), (1.5, -1.1),
                               (1.5, -0.2), (5, -2), (5, 2)) + map_score.box(0.2, 0.4, 0.3, 0.5),
             []),
    "crate": (map_score.outline((-1.9, -1.1), (2.3, -1.1), (2.3, 1.9), (1.5, 2.7), (-1.9, 2.7))
              + map_score.box(-0.2, 0.55, 0.2, 0.95),
              [(0.75 * math.sin(i * math.tau / 16), 0.75 - 0.75 * math.cos(i * math.tau / 16))
               for i in range(1, 17)]),
}


@pytest.fixture(autouse=True)
def more_rooms(monkeypatch):
    monkeypatch.setattr(flawed_bag, "ROOMS", {**flawed_bag.ROOMS, **ROOMS})


def replay(tmp_path, *arguments, **flaws):
    truth = flawed_bag.write(tmp_path / "log.bag", **{**SMALL, **flaws})
    result = harness.gradex("replay", tmp_path / "log.bag", "--out", tmp_path / "out", *arguments)
    return map_score.score(tmp_path / "out", truth), result.stderr


@pytest.mark.parametrize("flaws, code, setting", [
    (dict(range_m=2.5, no_return=2.5), "no_return_marker", "lidar.range_m=2.4"),
    (dict(range_m=2.8, range_max=10, no_return=3.1, no_return_spread_m=0.08, **NO_ODOMETRY),
     "no_return_marker", "lidar.range_m=2.9"),
    (dict(no_return=7.9, no_return_spread_m=0.2), "no_return_marker", "lidar.range_m=7.6"),
    (dict(posts=((0.25, 0.1), (-0.1, -0.15), (-0.12, 0.2))), "self_returns", "lidar.mask=[["),
    (dict(pusher_m=0.7, **NO_ODOMETRY), "self_returns", "lidar.mask=[[-180,"),
], ids=["at range_max", "spread, no odometry", "as dropouts", "posts", "pusher"])
def test_false_returns_are_named_and_not_drawn(tmp_path, flaws, code, setting):
    score, stderr = replay(tmp_path, **flaws)
    assert score.true and CODES & set(score.warnings) == {code}, score
    assert setting in stderr


@pytest.mark.parametrize("flaws, codes", [
    (dict(), set()),
    (dict(room="pole", rest_s=4, dropout=0), set()),
    (dict(room="pole", route=((-0.01, 0.001), (0, 0), (0, -0.01)), dropout=0), set()),
    (dict(room="pole", rest_s=2, dropout=0, **NO_ODOMETRY), set()),
    (dict(room="pole", route=((3, 0),), rest_s=8, dropout=0), set()),
    (dict(room="corridor", dropout=0.2), set()),
    (dict(room="corridor", pusher_m=0.5), {"self_returns"}),
    (dict(room="crate"), set()),
], ids=["clean", "at rest", "turning on the spot", "at rest, no odometry", "a long rest first",
        "corridor", "pusher in a corridor", "around a crate"])
def test_what_stands_still_is_not_taken_for_a_false_return(tmp_path, flaws, codes):
    score, _ = replay(tmp_path, **flaws)
    assert CODES & set(score.warnings) == codes


def test_a_post_is_masked_and_a_crate_that_the_robot_circles_is_not(tmp_path):
    score, stderr = replay(tmp_path, room="crate", posts=((0.25, -0.1),))
    assert score.true and re.search(r"lidar.mask=\[\[-3\d,-2\d]],", stderr)


def test_a_given_setting_overrides_the_finding(tmp_path):
    score, _ = replay(tmp_path, "--set", "lidar.range_m=3", "--set", "lidar.mask=[]", range_m=2.2,
                      no_return=2.2, pusher_m=0.6)
    assert score.wrong_share > 0.1 and not CODES & set(score.warnings)


@pytest.mark.parametrize("other_link", [("odom", "base_link"), ("map", "floor")],
                         ids=["another robot", "a localiser"])
def test_the_odometry_is_the_link_that_carries_the_lidar(tmp_path, other_link):
    score, stderr = replay(tmp_path, odometry="tf", odometry_link=("floor", "cart"),
                           other_link=other_link)
    assert score.true and "odometry from tf:floor:cart" in stderr and "--odom overrides" in stderr
