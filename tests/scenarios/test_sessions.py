"""The robot in a map that it has to find itself in: a loaded one, or its own after a carry."""
import math

import numpy
import pytest

from harness import settings, sim
from saved_map import SavedMap
from worlds import world

FLOOR = [(0, 0, 7, 3)]
WALLS = [(3.95, 0, 4.05, 0.5), (3.95, 1.4, 4.05, 3), (0, 2.2, 1.2, 3), (2.2, 0, 2.7, 0.4),
         (6.2, 0, 7, 1), (5, 2.6, 5.4, 3)]
BOX = (1.8, 1.6, 2.3, 2.1)
MOVED_BOX = (2.9, 1.9, 3.4, 2.4)

pytestmark = pytest.mark.xdist_group("sessions")  # so that the first run is made only once


@pytest.fixture(scope="module", name="first")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    sim(folder / "run", world(folder, FLOOR, [*WALLS, BOX]), "--start", "1,1,0").assert_explored()
    return folder / "run"


def same_map(a, b):
    return all((a / name).read_bytes() == (b / name).read_bytes()
               for name in ("map.pgm", "map.yaml"))


def track(run, name="truth.csv"):
    return numpy.array(run.track(name))


def assert_tracked_and_home(run):
    truth, estimate = track(run), track(run, "trajectory.csv")
    assert numpy.hypot(*(truth - estimate)[:, 1:3].T).max() < 0.1
    assert math.dist(truth[0, 1:3], truth[-1, 1:3]) < 0.25


def test_a_carried_robot_finds_itself_and_goes_to_its_first_home(tmp_path):
    carries = [{"at_s": 22, "x": 1.2, "y": 1.5, "yaw": 2}]
    run = sim(tmp_path / "run", world(tmp_path, FLOOR, [*WALLS, BOX], carries=carries),
              "--start", "0.6,0.6,0")
    run.assert_explored(warnings=["lost"])
    assert_tracked_and_home(run)


@pytest.mark.parametrize("name", ["", "map.yaml"])
def test_moved_furniture_is_updated(tmp_path, first, name):
    run = sim(tmp_path / "run", world(tmp_path, FLOOR, [*WALLS, MOVED_BOX]), "--start", "5,1.5,2",
              "--map", first / name,
              *settings({"mission.goals": "[[1.5, 0.9], [1.6, 2.6], [2.5, 1.4]]"}))
    assert not run.warnings()
    assert SavedMap(run.folder).occupied(1.7, 1.5, 2.4, 2.2) == 0
    assert SavedMap(run.folder).occupied(2.8, 1.8, 3.5, 2.5) > 15
    assert_tracked_and_home(run)


def test_a_frozen_map_stays_and_the_robot_avoids_what_is_new(tmp_path, first):
    run = sim(tmp_path / "run", world(tmp_path, FLOOR, [*WALLS, BOX, (2.9, 0.75, 3.2, 1.2)]),
              "--start", "5,1.5,2", "--map", first,
              *settings({"mapper.frozen": "true", "mission.goals": "[[1.5, 0.9]]"}))
    assert (run.summary["outcome"], run.summary["collisions"]) == ("complete", 0)
    assert track(run)[:, 1].min() < 1.7
    assert same_map(tmp_path / "run", first)
    assert_tracked_and_home(run)


def other_building(folder):
    return world(folder, [(0, 0, 5.2, 1.3), (3.6, 0, 5.2, 4.4), (0, 0, 0.9, 2.6)])


def test_a_map_of_another_building_is_left_alone(tmp_path, first):
    run = sim(tmp_path / "run", other_building(tmp_path), "--start", "2,0.6,0", "--map", first,
              status=1)
    assert run.summary["outcome"] == "fault"
    assert set(run.warnings()) == {"not_in_map", "incomplete"}
    assert "no part of the map fits" in run.warnings()["not_in_map"]
    assert same_map(tmp_path / "run", first)
    assert math.dist(track(run)[-1, 1:3], (2, 0.6)) < 0.25


def test_with_zones_a_robot_that_is_not_sure_stays_and_asks_for_a_hint(tmp_path, first):
    run = sim(tmp_path / "run", other_building(tmp_path), "--start", "2,0.6,0", "--map", first,
              *settings({"mission.keep_out": "[[[6,2],[7,2],[7,3]]]", "mission.time_limit_s": 12,
                         "lidar.fov_deg": 180}))
    assert run.summary["outcome"] == "time_limit"
    assert run.summary["distance_m"] < 0.01
    assert numpy.ptp(track(run)[:, 3]) > 5
    assert "give a hint" in run.stderr
    assert same_map(tmp_path / "run", first)


def test_a_robot_that_is_carried_twice_and_stays_lost_saves_its_first_map(tmp_path):
    carries = [{"at_s": 6, "x": 9, "y": 0.5, "yaw": 1}, {"at_s": 10, "x": 12, "y": 0.6, "yaw": 0}]
    closets = [(8.5, 0, 9.7, 1), (11, 0, 13.6, 1.9)]
    run = sim(tmp_path / "run", world(tmp_path, FLOOR + closets, WALLS, carries=carries),
              "--start", "1,1,0", status=1)
    assert set(run.warnings()) == {"lost", "incomplete"}
    assert "did not find it again" in run.warnings()["lost"]
    assert "starts again" in run.stderr
    assert run.summary["wrong_cells"] <= 0.01
    assert SavedMap(run.folder).free_fraction(0.2, 0.6, 3, 2) == 1
