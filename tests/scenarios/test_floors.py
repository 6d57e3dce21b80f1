"""Real floors: glass, chairs, doors, people, rugs and narrow places."""
import math
import os
import signal

import pytest

import faults
import harness
import logs
import worlds
from saved_map import SavedMap

BODY_M = 0.124
WAIT_S = 120  # the default of mission.wait_s
HIDDEN = {"contact", "unreached_hidden_obstacle"}


def explore(folder, world, start, values=None, seed=1):
    return harness.in_process(folder / "out", world, start,
                              {"mission.time_limit_s": 500, **(values or {})}, seed)


def assert_sound(run, warnings=(), coverage=0.99):
    """`warnings` are the codes that the run must have; it may have no others."""
    summary = run.summary
    assert summary["outcome"] == "complete", summary
    assert summary["coverage"] >= coverage, summary
    assert summary["wrong_cells"] <= 0.02, summary
    assert summary["home_error_m"] <= 0.25, summary
    assert summary["visible_touches"] == 0, summary
    assert set(run.warnings()) == set(warnings), summary
    if "contact" not in warnings:
        assert summary["collisions"] == 0 and summary["contacts"] == [], summary


def unreached(run, cause):
    return [(place["x"], place["y"]) for place in run.summary["unreached"]
            if place["cause"] == cause]


def glass(x, y0, y1, thickness_m=0.05):
    return {"x": x, "y": (y0 + y1) / 2, "width": thickness_m, "height": y1 - y0, "hidden": True}


def crossings(run, x):
    """The (t, y) at which the robot passed that x."""
    track = run.track()
    return [(b[0], b[2]) for a, b in zip(track, track[1:]) if (a[1] < x) != (b[1] < x)]


@pytest.mark.parametrize("signals", [True, pytest.param(False, marks=pytest.mark.plain)],
                         ids=["with_board_signals", "without"])
def test_a_glass_wall_is_learnt_as_a_line_and_the_far_side_is_reported(tmp_path, signals):
    world = worlds.world(tmp_path, [(0, 0, 10, 4)], obstacles=[glass(4, 0, 4)])
    # A known limit: without the signals, about half of all seeds put a contact further short than
    # this test allows.
    run = explore(tmp_path, world, (1, 1, 0), {"sim.board_signals": signals})
    # Without the signals, the wheels spin for so long that the mapper may doubt the pose.
    doubts = set() if signals else {"map_uncertain"} & set(run.warnings())
    assert_sound(run, HIDDEN | doubts)
    # Two for each metre. Without the signals, a wall probe may touch the glass once more.
    assert 1 <= run.summary["invisible_touches"] <= (8 if signals else 12)
    assert all(abs(x - (4 - BODY_M)) < 0.15 for x, _ in run.summary["contacts"])
    places = unreached(run, "hidden_obstacle")
    assert places and all(x > 4 for x, _ in places)
    saved = SavedMap(run.folder)
    assert saved.widest_gap_m(4, 0, 4) < 2 * BODY_M
    assert saved.free_fraction(0.2, 0.2, 3.7, 3.8) > 0.99


@pytest.mark.plain
@pytest.mark.parametrize("panes, door", [([(0, 4)], (4, 5)), ([(0, 2.1), (2.9, 5)], (2.1, 2.9))],
                         ids=["at_the_end", "in_the_middle"])
def test_the_door_in_a_glass_wall_is_found(tmp_path, panes, door):
    world = worlds.world(tmp_path, [(0, 0, 10, 5)], obstacles=[glass(4, *pane) for pane in panes])
    run = explore(tmp_path, world, (1, 1, 0))
    assert_sound(run, {"contact"})
    assert 1 <= run.summary["invisible_touches"] <= 8
    assert len(crossings(run, 4)) >= 2
    assert SavedMap(run.folder).widest_gap_m(4, *door) > 0.4  # the saved map leaves it open


@pytest.mark.plain
def test_a_false_doorway_is_given_up_and_its_room_is_reported(tmp_path):
    wall = [(3.95, 0, 4.05, 1.75), (3.95, 3.25, 4.05, 5)]
    world = worlds.world(tmp_path, [(0, 0, 8, 5)], wall, [glass(4, 1.75, 3.25, 0.1)])
    run = explore(tmp_path, world, (1, 1, 0))
    assert_sound(run, HIDDEN)
    assert 1 <= run.summary["invisible_touches"] <= 5
    places = unreached(run, "hidden_obstacle")
    assert places and all(x > 4 for x, _ in places)
    assert SavedMap(run.folder).widest_gap_m(3.95, 1.75, 3.25) < 2 * BODY_M


@pytest.mark.plain
def test_no_chair_with_a_base_below_the_lidar_is_touched_twice(tmp_path):
    chairs = [(2.5, 1), (4, 2.2), (5.5, 1.2), (7, 2.4), (8.5, 1.5), (4.8, 3.2)]
    posts = [(x - 0.025, y - 0.025, x + 0.025, y + 0.025) for x, y in chairs]
    bases = [{"x": x, "y": y, "width": 0.55, "height": 0.55, "hidden": True} for x, y in chairs]
    world = worlds.world(tmp_path, [(0, 0, 13, 4)], posts, bases, cell_m=0.025)
    run = explore(tmp_path, world, (0.7, 1.5, 0))
    assert_sound(run, {"contact"})
    assert run.summary["most_touches_of_one"] == 1


@pytest.mark.plain
def test_a_door_that_has_opened_is_entered_on_the_way_home(tmp_path):
    floor = [(0, 0, 14, 1.2), (2, 1.2, 2.9, 1.4), (0, 1.4, 6, 5)]
    door = {"x": 2.45, "y": 1.3, "width": 0.9, "height": 0.2, "until_s": 30}
    run = explore(tmp_path, worlds.world(tmp_path, floor, obstacles=[door]), (0.6, 0.6, 0))
    assert_sound(run)
    track = run.track()
    assert next(t for t, x, _, _ in track if x > 10) < next(t for t, _, y, _ in track if y > 1.3)
    assert SavedMap(run.folder).free_fraction(0.2, 1.6, 5.8, 4.8) > 0.99


@pytest.mark.plain
def test_a_door_that_was_open_only_while_the_robot_was_far_away_is_visited(tmp_path):
    """No beam returns from the hall behind it, so the grid alone keeps no trace of the opening."""
    floor = [(0, 0, 5, 2), (3, 2, 3.8, 2.1), (2, 2.1, 8, 6)]
    door = {"x": 3.4, "y": 2.05, "width": 0.8, "height": 0.04, "from_s": 3, "until_s": 40}
    run = explore(tmp_path, worlds.world(tmp_path, floor, obstacles=[door]), (1, 0.8, 0))
    assert_sound(run)
    assert SavedMap(run.folder).free_fraction(2.2, 2.3, 7.8, 5.8) > 0.99


def doorway_with_someone(folder, **times):
    floor = [(0, 0, 3, 3), (3, 1, 3.2, 1.8), (3.2, 0, 9, 4)]
    person = {"x": 3.1, "y": 1.4, "width": 0.3, "height": 0.5, **times}
    return worlds.world(folder, floor, obstacles=[person])


def test_waits_for_someone_who_steps_into_the_doorway(tmp_path):
    run = explore(tmp_path, doorway_with_someone(tmp_path, from_s=4, until_s=25), (0.6, 0.6, 0))
    assert_sound(run)
    assert 25 < crossings(run, 3.1)[0][0] < 45
    assert SavedMap(run.folder).free_fraction(3.4, 0.2, 8.8, 3.8) > 0.99


@pytest.mark.plain
def test_says_so_when_someone_stays_in_the_doorway(tmp_path):
    run = explore(tmp_path, doorway_with_someone(tmp_path, from_s=4), (0.6, 0.6, 0),
                  {"mission.wait_s": 20})
    assert_sound(run, {"unreached_blocked"}, coverage=0.27)  # its own room is 28 % of the floor
    assert 20 < run.summary["duration_s"] < WAIT_S
    places = unreached(run, "blocked")
    assert places and all(x > 3 for x, _ in places)


@pytest.mark.plain
def test_waits_until_the_way_home_opens_again(tmp_path):
    door = {"x": 2, "y": 0.5, "width": 0.3, "height": 1, "from_s": 16, "until_s": 90}
    run = explore(tmp_path, worlds.world(tmp_path, [(0, 0, 10, 1)], obstacles=[door]),
                  (0.6, 0.5, 0))
    assert_sound(run)
    (out_s, _), (back_s, _) = crossings(run, 2)
    assert out_s < 16 and 90 < back_s < 110


@pytest.mark.plain
def test_a_tight_gap_that_was_driven_stays_passable(tmp_path):
    world = harness.data("floors/tight_gap.yaml")
    run = explore(tmp_path, world, (21.625, -7.975, 0), {"mission.time_limit_s": 1000})
    # The plan is a real scan, with floor behind other gaps that are truly too narrow.
    assert_sound(run, {"unreached_too_narrow"} & set(run.warnings()))


@pytest.mark.plain
def test_a_30_cm_corridor_is_passed_or_reported_as_too_narrow(tmp_path):
    floor = [(0, 0, 1.5, 1.5), (1.5, 0.5, 3.3, 0.8), (3, 0.5, 3.3, 2.8), (3, 2.5, 5, 2.8),
             (5, 1.5, 7, 4.5)]
    run = explore(tmp_path, worlds.world(tmp_path, floor), (0.7, 0.7, 0))
    passed = bool(crossings(run, 4.8))
    assert_sound(run, () if passed else {"unreached_too_narrow"})
    assert passed or any(1.5 < x < 3.4 for x, _ in unreached(run, "too_narrow"))


@pytest.mark.plain
def test_a_follower_leaves_no_trail(tmp_path):
    follower = {"x": 0.5, "y": 1.5, "follow_m": 0.8}
    world = worlds.world(tmp_path, [(0, 0, 12, 3)], people=[follower])
    run = explore(tmp_path, world, (1.5, 1.5, 0))
    assert_sound(run)
    assert max(x for _, x, _, _ in run.track()) > 8
    assert SavedMap(run.folder).occupied(3, 0.2, 11.8, 2.8) == 0  # they end up near home


@pytest.mark.plain
def test_chair_legs_of_2_cm_stay_in_the_map(tmp_path):
    legs = [(x + dx, y + dy) for x, y in [(2, 0.5), (3.5, 2.1), (5, 0.6)]
            for dx in (0, 0.4) for dy in (0, 0.4)]
    solid = [(x, y, x + 0.02, y + 0.02) for x, y in legs]
    run = explore(tmp_path, worlds.world(tmp_path, [(0, 0, 10, 3)], solid, cell_m=0.02),
                  (0.7, 1.5, 0))
    assert_sound(run)
    saved = SavedMap(run.folder)
    assert [(x, y) for x, y in legs if not saved.occupied(x - 0.1, y - 0.1, x + 0.1, y + 0.1)] == []


@pytest.mark.plain
def test_a_rug_is_crossed_and_not_fenced_off(tmp_path):
    rug = {"x": 3, "y": 1, "width": 2, "height": 2, "slip": 0.15, "turn_slip": 0.5}
    run = explore(tmp_path, worlds.world(tmp_path, [(0, 0, 10, 2)], rugs=[rug]), (0.7, 1, 0))
    assert_sound(run)
    assert len(crossings(run, 4)) == 2
    assert SavedMap(run.folder).free_fraction(1.8, 0.2, 4.2, 1.8) == 1


@pytest.mark.plain
def test_contacts_survive_a_restart_of_the_planner_and_a_replay_draws_them_again(live, tmp_path):
    """The barrier shuts the corridor, so a planner that forgot it would drive into it again."""
    world = worlds.world(tmp_path, [(0, 0, 8, 0.6)], obstacles=[glass(1, 0, 0.6)])
    run = live("sim", world, "--start", "0.5,0.3,0", "--serial", "lds01",
               "--set", "mission.time_limit_s=60")
    client = run.client("contacts")
    before = client.wait_for("contacts")
    os.kill(faults.process_of(run, "planner_d"), signal.SIGKILL)
    results = run.finish()
    assert_sound(results, HIDDEN | {"stage_restarted"})
    assert results.summary["invisible_touches"] == 1
    (contact,) = results.summary["contacts"]
    assert math.dist(contact, (before["x"][0], before["y"][0])) < 0.1
    harness.gradex("replay", results.folder / "run.mcap", "--out", tmp_path / "again")
    assert len(logs.echo(tmp_path / "again", "contacts")[-1]["x"]) == 1
    for folder in results.folder, tmp_path / "again":
        assert SavedMap(folder).widest_gap_m(1, 0, 0.6) < 2 * BODY_M


@pytest.mark.plain
def test_a_rug_that_stretches_a_bare_corridor_is_not_silent(tmp_path):
    rug = {"x": 9, "y": 0.6, "width": 4, "height": 1.2, "slip": 0.45}
    run = explore(tmp_path, worlds.world(tmp_path, [(0, 0, 18, 1.2)], rugs=[rug]), (0.7, 0.6, 0))
    assert "motion_unconfirmed" in run.warnings() and not run.summary["contacts"]
