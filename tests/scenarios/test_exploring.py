"""The ways in which explorers are known to fail, each in a small world."""
import math
import re

import pytest

import faults
import harness
import worlds

BODY_M = 0.124


def explore(folder, world, start, values=None):
    return harness.in_process(folder / "out", world, start, values)


def explore_with_daemons(folder, world, start, values=None, status=0):
    """For the tests of stderr and the exit status."""
    return harness.sim(folder / "out", world, "--start", ",".join(map(str, start)),
                       *harness.settings(values or {}), status=status)


def reversals(values, slack):
    """How often the values turn round by more than the slack."""
    count, direction, extreme = 0, 0, values[0]
    for value in values:
        if (value - extreme) * direction > 0:
            extreme = value
        elif abs(value - extreme) > slack:
            count += direction != 0
            direction, extreme = math.copysign(1, value - extreme), value
    return count


def headings(track):
    """Unwrapped."""
    yaws = [track[0][3]]
    for row in track[1:]:
        yaws.append(yaws[-1] + math.remainder(row[3] - yaws[-1], math.tau))
    return yaws


@pytest.mark.parametrize("start", [(1.5, BODY_M + 0.03, -1.57),
                                   (BODY_M + 0.03, BODY_M + 0.03, -2.4)],
                         ids=["wall", "corner"])
def test_starts_three_centimetres_from(tmp_path, start):
    explore(tmp_path, worlds.two_rooms(tmp_path), start).assert_explored()


@pytest.mark.plain
def test_starts_in_an_empty_hall_with_nothing_in_range(tmp_path):
    run = explore(tmp_path, worlds.world(tmp_path, [(0, 0, 20, 20)]), (10, 10, 0))
    # Only odometry holds the pose here, and its error of 0.1 to 0.4 m depends on the seed. So the
    # run must finish, and must say that its map is uncertain.
    summary = run.summary
    assert (summary["outcome"], summary["collisions"]) == ("complete", 0)
    assert summary["coverage"] >= 0.99 and summary["wrong_cells"] <= 0.01
    assert set(run.warnings()) == {"map_uncertain"}
    stated_m = float(re.search(r"off by ([\d.]+) m", run.warnings()["map_uncertain"])[1])
    assert summary["home_error_m"] <= min(stated_m, 0.5)


def test_reports_what_lies_behind_posts_that_it_sees_through(tmp_path):
    posts = [(3, y / 100, 3.04, y / 100 + 0.04) for y in range(0, 300, 16)]
    world = worlds.world(tmp_path, [(0, 0, 9, 3)], posts, cell_m=0.02)
    run = explore_with_daemons(tmp_path, world, (1, 1.5, 0))
    run.assert_explored()
    assert run.summary["unreachable"] and all(x > 3 for x, _ in run.summary["unreachable"])
    assert "unreachable frontiers" in run.stderr


def test_passes_a_40_cm_corridor_with_bends_without_rocking(tmp_path):
    floor = [(0, 0, 1.5, 1.5), (1.5, 0.5, 3.4, 0.9), (3, 0.5, 3.4, 2.9), (3, 2.5, 5, 2.9),
             (5, 1.5, 7, 4.5)]
    run = explore(tmp_path, worlds.world(tmp_path, floor), (0.7, 0.7, 0))
    run.assert_explored()
    track = run.track()
    assert max(x for _, x, _, _ in track) > 4.8
    assert reversals([x + y for _, x, y, _ in track], 0.1) <= 3
    assert reversals(headings(track), 0.6) <= 8


def test_does_not_swing_between_the_equal_arms_of_a_t(tmp_path):
    run = explore(tmp_path, worlds.world(tmp_path, [(0, 3, 15, 4), (7, 0, 8, 3)]), (7.5, 0.5, 1.57))
    run.assert_explored()
    assert reversals([x for _, x, _, _ in run.track()], 0.35) == 2


@pytest.mark.plain
def test_fetches_the_last_frontier_from_30_m_back(tmp_path):
    """Both ends open into rooms, so whichever comes first, the other is far behind."""
    floor = [(0, 0, 4, 5), (4, 0, 35, 1), (35, 0, 39, 5)]
    run = explore(tmp_path, worlds.world(tmp_path, floor), (19.5, 0.5, 0),
                  {"mission.return_home": False})
    xs = [x for _, x, _, _ in run.track()]
    assert max(xs) - min(xs) > 30
    assert run.summary["outcome"] == "complete" and run.summary["coverage"] >= 0.99


def test_the_final_map_keeps_what_the_last_scans_saw(tmp_path):
    """With this seed the run ends well after a keyframe, and the map is then rebuilt."""
    run = harness.sim(tmp_path / "out", *faults.corridor(tmp_path, 4.5), "--seed", 13)
    assert run.summary["outcome"] == "complete" and run.summary["coverage"] >= 0.99


def test_a_narrow_sensor_that_starts_facing_a_wall_finishes(tmp_path):
    explore(tmp_path, worlds.two_rooms(tmp_path), (1.5, 0.3, -1.57), {
        "lidar.fov_deg": 90
    }).assert_explored()


def test_goes_round_a_box_that_appears_on_the_route(tmp_path):
    box = {"x": 3, "y": 1, "width": 0.4, "height": 1, "within_m": 0.5}
    run = explore(tmp_path, worlds.world(tmp_path, [(0, 0, 9, 2)], obstacles=[box]), (1, 1, 0))
    run.assert_explored()
    assert max(abs(y - 1) for _, x, y, _ in run.track() if abs(x - 3) < 0.2) > 0.5 + BODY_M


def test_takes_the_other_door_when_one_shuts(tmp_path):
    wall = [(3, 0, 3.1, 0.5), (3, 1.3, 3.1, 2.7), (3, 3.5, 3.1, 4)]
    doors = [{"x": 3.05, "y": 0.9, "width": 0.1, "height": 0.8, "within_m": 0.5}]
    run = explore(tmp_path, worlds.world(tmp_path, [(0, 0, 8, 4)], wall, doors), (2, 0.9, 0))
    run.assert_explored()
    assert all(y > 2.7 for _, x, y, _ in run.track() if 3 < x < 3.1)


def test_says_so_when_the_way_home_is_gone(tmp_path):
    door = {"x": 2, "y": 0.5, "width": 0.1, "height": 1, "from_s": 16}
    world = worlds.world(tmp_path, [(0, 0, 10, 1)], obstacles=[door])
    run = explore_with_daemons(tmp_path, world, (0.5, 0.5, 0), {"mission.wait_s": 40}, status=1)
    assert "the way home is blocked" in run.summary["reason"]
    assert "the way home is blocked" in run.stderr
    assert run.summary["coverage"] >= 0.99 and run.summary["collisions"] == 0
    assert set(run.warnings()) == {"incomplete"}
    arrived_s = next(t for t, x, _, _ in run.track() if t > 30 and x < 3)
    assert 30 < run.track()[-1][0] - arrived_s < 60  # it waits for mission.wait_s


def test_goes_home_after_the_time_limit(tmp_path):
    run = explore(tmp_path, worlds.world(tmp_path, [(0, 0, 20, 2)]), (1, 1, 0),
                  {"mission.time_limit_s": 12})
    assert run.summary["outcome"] == "time_limit"
    assert run.summary["distance_m"] > 2 and run.summary["home_error_m"] <= 0.25


def test_the_papers_preset_explores_a_closed_room(tmp_path):
    world = worlds.world(tmp_path, [(0, 0, 6.5, 3.5)])
    harness.sim(tmp_path / "out", world, "--preset", "paper").assert_explored(coverage=0.985)
