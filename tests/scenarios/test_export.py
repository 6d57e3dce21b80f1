"""`gradex export`: the bag as independent readers see it, and the map that it gives again."""
import json
import math
import os
import re
import resource
import shutil
import subprocess

import numpy
import pytest

import flawed_bag
import harness
import logs
from saved_map import FREE, OCCUPIED, UNKNOWN, SavedMap

FOLDER = harness.ROOT / "tests/logs"
FROZEN = FOLDER / "format-1.mcap"
BAG_FILES = ["gradex_0.mcap", "metadata.yaml"]
OFFSET_S = 100  # of the bag's clock, for a simulation
TYPES = {"/scan": "sensor_msgs/msg/LaserScan", "/odom": "nav_msgs/msg/Odometry",
         "/tf": "tf2_msgs/msg/TFMessage", "/tf_static": "tf2_msgs/msg/TFMessage",
         "/map": "nav_msgs/msg/OccupancyGrid", "/route": "nav_msgs/msg/Path",
         "/path": "nav_msgs/msg/Path", "/trajectory": "nav_msgs/msg/Path",
         "/cmd_vel": "geometry_msgs/msg/Twist"}


class Bag:
    """An export, decoded by Foxglove's libraries. bag[TOPIC] is a list of messages."""

    def __init__(self, run, folder, *arguments):
        self.folder = folder
        self.stderr = harness.gradex("export", run, "--out", folder, *arguments).stderr
        assert sorted(os.listdir(folder)) == BAG_FILES
        self.topics = json.loads(subprocess.check_output(
            ["node", FOLDER / "read_ros2_bag.mjs", folder / BAG_FILES[0]]))

    def __getitem__(self, topic):
        return self.topics[topic]["messages"]

    def links(self, topic="/tf"):
        """{(parent, child): {time: pose}}"""
        links = {}
        for message in self[topic]:
            for link in message["transforms"]:
                frames = link["header"]["frame_id"], link["child_frame_id"]
                links.setdefault(frames, {})[time_of(link)] = planar(link["transform"])
        return links


def time_of(message):
    stamp = message["header"]["stamp"]
    return round(stamp["sec"] + stamp["nanosec"] / 1e9, 6)


def planar(pose):
    """(x, y, yaw) of a Pose or a Transform."""
    place, turn = pose.values()
    assert (place["z"], turn["x"], turn["y"]) == (0, 0, 0)
    assert math.hypot(turn["z"], turn["w"]) == pytest.approx(1)
    return place["x"], place["y"], 2 * math.atan2(turn["z"], turn["w"])


def assert_same_pose(a, b):
    assert (a[0], a[1], math.remainder(a[2] - b[2], math.tau)) == pytest.approx(
        (b[0], b[1], 0), abs=1e-5)


def known_cells(folder):
    saved = SavedMap(folder)
    known = saved.greys != UNKNOWN
    places = zip(*(numpy.floor(axis[known] / saved.cell_m) for axis in (saved.x, saved.y)))
    return dict(zip(places, saved.greys[known]))


def assert_replay_gives_the_map(bag_folder, run_folder, out):
    stderr = harness.gradex("replay", bag_folder, "--out", out).stderr
    assert "/scan, odometry from /odom, lidar pose from tf" in stderr
    assert "calibration:" not in stderr
    maps = known_cells(run_folder), known_cells(out)
    cells = set(maps[0]) | set(maps[1])
    assert numpy.mean([maps[0].get(cell) == maps[1].get(cell) for cell in cells]) > 0.93
    for one, other in maps, maps[::-1]:
        near = [any(other.get((x + i, y + j)) == OCCUPIED for i in (-1, 0, 1) for j in (-1, 0, 1))
                for (x, y), grey in one.items() if grey == OCCUPIED]
        assert len(near) > 100 and numpy.mean(near) > 0.97


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """It starts turned and off the origin, with a turned lidar, so that no transform is trivial."""
    start = logs.echo(FROZEN, "truth", "--count", 1)[0]
    return harness.sim(tmp_path_factory.mktemp("run"), "--start", f"{start['x']},{start['y']},0.7",
                       *harness.settings({"mission.time_limit_s": 12, "lidar.yaw_deg": 30,
                                          "lidar.y_m": 0.02, "mission.return_home": False}))


@pytest.fixture(scope="module")
def bag(run, tmp_path_factory):
    return Bag(run.folder, tmp_path_factory.mktemp("bag"))


def check_description(bag):
    assert {name: topic["type"] for name, topic in bag.topics.items()} == TYPES
    metadata = (bag.folder / "metadata.yaml").read_text()
    listed = re.findall(r'name: (.*)\n +type: (.*)\n +serialization_format: cdr\n'
                        r' +offered_qos_profiles: "(.*)"\n +message_count: (\d+)', metadata)
    assert sorted(listed) == sorted(
        (name, topic["type"], topic["offered_qos_profiles"], str(len(topic["messages"])))
        for name, topic in bag.topics.items())
    latched = {name for name, _, qos, _ in listed if "durability: 1," in qos}
    assert latched == {"/tf_static", "/map", "/trajectory"}
    times = [int(message["log_ns"]) for name in TYPES for message in bag[name]]
    assert (f"epoch: {min(times)}\n  duration:\n    nanoseconds: {max(times) - min(times)}\n"
            f"  message_count: {len(times)}\n") in metadata
    assert int(bag["/tf_static"][0]["log_ns"]) == min(times)


def check_scans(bag, run):
    assert len({(scan["angle_min"], scan["angle_increment"], len(scan["ranges"]))
                for scan in bag["/scan"]}) == 1
    for scan, ours in zip(bag["/scan"], logs.echo(run.folder, "scan"), strict=True):
        steps = numpy.arange(len(scan["ranges"]))
        bearings = scan["angle_min"] + steps * scan["angle_increment"]
        assert scan["header"]["frame_id"] == "base_scan"
        assert scan["angle_max"] == pytest.approx(bearings[-1], abs=1e-5)
        beams = numpy.cos(bearings[:, None] - ours["bearings_rad"]).argmax(axis=1)
        assert sorted(beams) == list(range(len(ours["ranges_m"])))
        assert numpy.array_equal(numpy.float32([float(r) for r in scan["ranges"]]),
                                 numpy.float32([r or math.inf for r in ours["ranges_m"]])[beams])
        times = OFFSET_S + ours["stamp_ns"] / 1e9 - numpy.array(ours["ages_s"])[beams]
        assert abs(time_of(scan) + steps * scan["time_increment"] - times).max() < 1e-5


def check_frames(bag, run):
    static, links = bag.links("/tf_static"), bag.links()
    assert {frames: list(poses.values()) for frames, poses in static.items()} == {
        ("base_footprint", "base_link"): [(0, 0, 0)],
        ("base_link", "base_scan"): [(-0.032, 0.02, 0)]}
    assert set(links) == {("map", "odom"), ("odom", "base_footprint")}
    odometry = links["odom", "base_footprint"]
    for message, ours in zip(bag["/odom"], logs.echo(run.folder, "odom"), strict=True):
        assert planar(message["pose"]["pose"]) == odometry[time_of(message)]
        twist = message["twist"]["twist"]
        assert (twist["linear"]["x"], twist["angular"]["z"]) == pytest.approx(
            (ours["speed_mps"], ours["turn_rps"]))
    for (time, frame), ours in zip(links["map", "odom"].items(), logs.echo(run.folder, "pose"),
                                   strict=True):
        assert_same_pose(flawed_bag.compose(frame, odometry[time]),
                         (ours["x"], ours["y"], ours["yaw"]))


def check_results(bag, run):
    grid, saved = bag["/map"][-1], SavedMap(run.folder)
    cells = numpy.reshape(grid["data"], (grid["info"]["height"], grid["info"]["width"]))
    greys = numpy.vectorize({-1: UNKNOWN, 0: FREE, 100: OCCUPIED}.get)(cells)
    assert numpy.array_equal(greys, saved.greys) and 4 < len(bag["/map"]) < 10
    assert grid["info"]["resolution"] == pytest.approx(saved.cell_m)
    assert_same_pose(planar(grid["info"]["origin"]),
                     (saved.x[0, 0] - saved.cell_m / 2, saved.y[0, 0] - saved.cell_m / 2, 0))
    for pose, row in zip(bag["/trajectory"][0]["poses"], run.track("trajectory.csv"), strict=True):
        assert time_of(pose) == pytest.approx(OFFSET_S + row[0])
        assert_same_pose(planar(pose["pose"]), row[1:])


def check_plans(bag, run):
    for topic in "route", "path":
        for path, ours in zip(bag["/" + topic], logs.echo(run.folder, topic), strict=True):
            assert path["header"]["frame_id"] == "map"
            assert [planar(pose["pose"])[:2] for pose in path["poses"]] == [
                pytest.approx(point) for point in zip(ours["x"], ours["y"])]
    assert [(twist["linear"]["x"], twist["angular"]["z"]) for twist in bag["/cmd_vel"]] == [
        pytest.approx((drive["speed_mps"], drive["turn_rps"]))
        for drive in logs.echo(run.folder, "drive")]


def test_independent_readers_find_the_run_and_a_replay_gives_its_map(tmp_path, run, bag):
    """The checks share a test, because each worker that takes one runs the simulation again."""
    assert "warning" not in bag.stderr and f"plus {OFFSET_S} s" in bag.stderr
    # This checks the CRCs, and that the indexes lead to the same messages as a plain read.
    subprocess.check_output(["node", FOLDER / "read_mcap.mjs", bag.folder / BAG_FILES[0]])
    check_description(bag)
    for check in check_scans, check_frames, check_results, check_plans:
        check(bag, run)
    assert_replay_gives_the_map(bag.folder, run.folder, tmp_path)


def test_a_flawed_bag_is_exported_as_it_was_corrected(tmp_path):
    flawed_bag.write(tmp_path / "flawed.bag", reversed_time=True, lag_s=0.3, lidar_yaw_deg=90)
    harness.gradex("replay", tmp_path / "flawed.bag", "--out", tmp_path / "run")
    stderr = harness.gradex("export", tmp_path / "run", "--out", tmp_path / "bag").stderr
    assert "clock" not in stderr and "warning" not in stderr
    assert_replay_gives_the_map(tmp_path / "bag", tmp_path / "run", tmp_path / "again")


def test_a_carmen_log_gets_stamps_that_advance_and_velocities(tmp_path):
    lines = (f"FLASER 181 {'2.0 ' * 181}{i / 10} 0 0 {i / 10} 0 0 {1000 + t} host {t}\n"
             for i, t in enumerate([0, 0.5, 1, 1, 0.8, 2.5, 3]))
    (tmp_path / "log.clf").write_text("".join(lines))
    harness.gradex("replay", tmp_path / "log.clf", "--out", tmp_path / "run")
    bag = Bag(tmp_path / "run", tmp_path / "bag")
    times = [time_of(scan) for scan in bag["/scan"]]
    assert times == sorted(set(times)) == [time_of(odom) for odom in bag["/odom"]]
    assert len(times) == 7 and "did not advance" in bag.stderr
    speeds = [odom["twist"]["twist"]["linear"]["x"] for odom in bag["/odom"]]
    assert speeds[1] == pytest.approx(0.2) == max(speeds)


def test_without_odometry_the_map_carries_the_robot(tmp_path):
    harness.gradex("replay", FROZEN, "--odom", "none", "--out", tmp_path / "run")
    bag = Bag(tmp_path / "run", tmp_path / "bag")
    assert set(bag.topics) == {"/scan", "/tf", "/tf_static", "/map", "/trajectory"}
    assert set(bag.links()) == {("map", "base_footprint")}


@pytest.mark.emulated
def test_the_first_log_format_gives_its_sensors_to_another_slam(tmp_path):
    bag = Bag(FROZEN, tmp_path, "--sensors-only")
    assert set(bag.topics) == {"/scan", "/odom", "/tf", "/tf_static"}
    assert set(bag.links()) == {("odom", "base_footprint")}
    assert len(bag["/scan"]) == len(logs.echo(FROZEN, "scan"))


def test_the_log_of_a_killed_run_is_exported_up_to_the_cut(tmp_path):
    whole = FROZEN.read_bytes()
    (tmp_path / "run.mcap").write_bytes(whole[:len(whole) * 7 // 10])
    bag = Bag(tmp_path, tmp_path / "bag")
    assert "cut off" in bag.stderr and set(bag.topics) == set(TYPES)
    assert 0 < len(bag["/scan"]) == len(logs.echo(tmp_path, "scan")) < len(
        logs.echo(FROZEN, "scan"))


def test_mistakes_are_refused_and_nothing_is_lost(tmp_path):
    def files():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def refusal(*arguments, status=2, **options):
        before = files()
        stderr = harness.gradex("export", *arguments, status=status, cwd=tmp_path, **options).stderr
        assert files() == before
        return stderr

    for name in "run", "other", "renamed":
        (tmp_path / name).mkdir()
    shutil.copy(FROZEN, tmp_path / "run/run.mcap")
    shutil.copy(FROZEN, tmp_path / "renamed" / BAG_FILES[0])
    (tmp_path / "other/metadata.yaml").write_text("of another bag")
    (tmp_path / "cut.mcap").write_bytes(FROZEN.read_bytes()[:300])
    harness.gradex("export", "run", "--out", "bag", cwd=tmp_path)
    assert "the run is missing" in refusal("--out", "new")
    assert "--out is missing" in refusal("run")
    assert "No such file" in refusal("absent", "--out", "new")
    assert "has no run.mcap" in refusal("bag", "--out", "new")
    assert "not a log that gradex recorded" in refusal("bag/" + BAG_FILES[0], "--out", "new")
    assert "cut off" in refusal("cut.mcap", "--out", "new")
    assert "Not a directory" in refusal("run", "--out", "cut.mcap")
    assert "add --force" in refusal("run", "--out", "bag")
    for folder in "run", "other", "renamed":
        assert "a folder of its own" in refusal("run", "--out", folder, "--force")
    assert "File too large" in refusal(
        "run", "--out", "bag", "--force", status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)))
    before = files()
    (tmp_path / "bag" / (BAG_FILES[0] + ".partial")).write_text("of an export that was killed")
    harness.gradex("export", "run", "--out", "bag", "--force", cwd=tmp_path)
    assert files() == before
