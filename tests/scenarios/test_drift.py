"""Whole runs with drifting odometry, and the benchmark that scores the mapper on real logs."""
import math
import re

import numpy
import pytest

import harness
import worlds


def worst_error_m(run):
    pairs = zip(run.track("trajectory.csv"), run.track("truth.csv"))
    return max(math.dist(estimate[1:3], truth[1:3]) for estimate, truth in pairs)


def occupied_places(folder):
    """The centres of the saved map's occupied cells."""
    header, pixels = re.match(rb"P5\s+(?:#.*\n)*(\d+\s+\d+)\s+255\s((?s:.*))",
                              (folder / "map.pgm").read_bytes()).groups()
    width, height = map(int, header.split())
    origin = re.search(r"origin: \[([^,]+),([^,]+),", (folder / "map.yaml").read_text()).groups()
    rows, columns = numpy.nonzero(numpy.frombuffer(pixels, "u1").reshape(height, width)[::-1] == 0)
    return (numpy.stack([columns, rows], 1) + 0.5) * worlds.CELL_M + list(map(float, origin))


@pytest.mark.parametrize("fov_deg", [360, pytest.param(90, marks=pytest.mark.plain)])
def test_a_20_m_loop_of_corridors_closes(tmp_path, fov_deg):
    ring = worlds.world(tmp_path, [(0, 0, 7, 5.5)], [(1.25, 1.25, 5.75, 4.25)])
    run = harness.in_process(tmp_path / "out", ring, (0.6, 0.6, 0), {"lidar.fov_deg": fov_deg})
    run.assert_explored()
    assert worst_error_m(run) < 0.1


def test_someone_who_walks_through_leaves_no_trace(tmp_path):
    walker = {"x": 0.3, "y": 2.4, "width": 0.4, "height": 0.4, "vx": 0.6, "from_s": 1, "until_s": 9}
    room = worlds.world(tmp_path, [(0, 0, 4, 3), (0, 0, 12, 1.2)], obstacles=[walker])
    run = harness.in_process(tmp_path / "out", room, (2, 0.6, 0))
    run.assert_explored()
    assert worst_error_m(run) < 0.15
    x, y = occupied_places(run.folder).T
    assert len(x) > 400
    assert not ((0.15 < x) & (x < 3.85) & (0.15 < y) & (y < 2.85)).any()


def errors_of(*arguments):
    printed = harness.gradex("bench", "relations", *arguments).stdout
    return [float(re.search(rf"{name} +([\d.]+)", printed)[1])
            for name in ("translation", "rotation")]


@pytest.mark.plain
def test_a_real_building_scores_within_the_bar():
    """One and a half times Cartographer's figures, from Hess et al. (2016)."""
    metres, degrees = errors_of(harness.data("carmen/fr079.clf.gz"),
                                harness.data("carmen/fr079.relations"))
    assert metres < 1.5 * 0.0452 and degrees < 1.5 * 0.538


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "three.clf"
    path.write_text("".join(f"FLASER 180 {'2.0 ' * 180}{pose} {pose} {stamp} host {stamp}\n"
                            for stamp, pose in [(10.5, "0 0 0"), (11.5, f"1 0 {math.pi / 2}"),
                                                (12.5, f"1 2 {math.pi / 2}")]))
    return path


def test_relations_are_scored_in_the_first_poses_frame(tmp_path, log):
    relations = tmp_path / "three.relations"
    relations.write_text(f"\ufeff# t1 t2\r\n11.5 12.5 2.3 0.4 0 0 0 {math.radians(4)}\r\n\r\n"
                         f"10.5\t11.5 1 0 0 0 0 {math.pi / 2}\r\n10.5 99 5 5 0 0 0 1")
    assert errors_of(log, relations, "--set", "mapper.localize=false") == [0.25, 2]


@pytest.mark.parametrize("text, complaint", [
    (None, "cannot open"), ("", "no relations"), ("10.5 11.5 1 0 0\n", "line 1"),
    ("10.5 11.5 nan 0 0 0 0 0\n", "line 1"), ("1 2 1 0 0 0 0 0\n", "another log")])
def test_bad_relations_are_refused(tmp_path, log, text, complaint):
    relations = tmp_path / "bad.relations"
    if text is not None:
        relations.write_text(text)
    stderr = harness.gradex("bench", "relations", log, relations, status=2).stderr
    assert complaint in stderr and "bad.relations" in stderr
