"""Other people's logs: a known drive in every format and with every quirk, and the public ones."""
import gzip
import os
import re
import shutil
import subprocess

import numpy
import pytest

import drive
import harness
import logs

SAMPLES = harness.ROOT / "tests/logs/samples"


def replay(tmp_path, log, *arguments):
    """By the log's own poses, so that a mistake in reading them is not mended by the mapper."""
    out = tmp_path / "out"
    return harness.Results(out, harness.gradex("replay", log, "--out", out, "--force", "--set",
                                               "mapper.localize=false", *arguments).stderr)


def assert_drive(run, where=drive.pose):
    drive.assert_room(run.folder)
    drive.assert_track(run.track("trajectory.csv"), where)
    assert "warning" not in run.stderr


def refusal(tmp_path, *arguments):
    stderr = harness.gradex("replay", *arguments, "--out", tmp_path / "none", status=2).stderr
    assert not (tmp_path / "none").exists()
    return stderr


def bag(tmp_path, *sources):
    return drive.db3(tmp_path / "bag/bag_0.db3", drive.merged(*sources))


def written(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zstd(data):
    return subprocess.run(["zstd"], input=data, capture_output=True, check=True).stdout


@pytest.mark.parametrize("name", sorted(os.listdir(SAMPLES)))
def test_each_format_is_known_by_its_content(tmp_path, name):
    run = replay(tmp_path, shutil.copy(SAMPLES / name, tmp_path / "a log?.txt"))
    assert_drive(run, drive.laser_pose if ".clf" in name else drive.pose)


@pytest.mark.parametrize("text", [
    lambda: drive.carmen(count=360, far=32.77),
    lambda: "\ufeff" + drive.carmen().replace("\n", "\r\n").replace(" ", "\t"),
    lambda: drive.carmen("ROBOTLASER1", turn_axis="") + drive.carmen(),
    lambda: gzip.compress(drive.carmen()[:5000].encode()) + gzip.compress(
        drive.carmen()[5000:].encode()),
], ids=["another_marker", "from_windows", "both_kinds", "two_gzip_members"])
def test_carmen_dialects(tmp_path, text):
    assert_drive(replay(tmp_path, written(tmp_path / "log", text())), drive.laser_pose)


@pytest.mark.parametrize("stamp", [lambda t: 0, lambda t: 100 - t], ids=["constant", "backwards"])
def test_carmen_stamps_that_do_not_advance_lose_no_scan(tmp_path, stamp):
    run = replay(tmp_path, written(tmp_path / "log", drive.carmen(stamp=stamp)))
    drive.assert_room(run.folder)
    assert numpy.allclose(run.track("trajectory.csv"),
                          [(stamp(t), *drive.laser_pose(t)) for t in drive.SCAN_S], atol=1e-4)


@pytest.mark.parametrize("sources", [
    lambda: [drive.tf_mount(), drive.tf_odometry(), drive.scans()],
    lambda: [drive.tf_mount(True), drive.odometry(), drive.scans(upside_down=True)],
    lambda: [drive.tf_mount(), drive.odometry(order=">"), drive.scans(order=">")],
    lambda: [drive.tf_mount(), drive.odometry(), drive.scans(stamp=lambda t: 0)],
    lambda: [drive.tf_mount(), drive.odometry(stamp=lambda t: t - 3600), drive.scans()],
    lambda: [drive.tf_mount(), drive.odometry(), drive.scans(stamp=lambda t: t % 1.5)],
    lambda: [drive.tf_mount(), drive.scans(), [(t + 60, *rest) for t, *rest in drive.odometry()]],
    lambda: [drive.odometry(), drive.scans(frame="base_scan", mount=(-0.032, 0, 0))],
    lambda: [drive.odometry(), drive.scans(mount=(0, 0, 0))],
    lambda: [drive.tf_mount(), drive.scans(), drive.odometry(
        where=lambda t: numpy.add(drive.pose(t), (5e5, 5e6, 0)))],
    lambda: [[(*head, zstd(data)) for *head, data in source]
             for source in (drive.tf_mount(), drive.odometry(), drive.scans())],
], ids=["tf_odometry", "upside_down", "big_endian", "constant_stamps", "two_clocks",
        "stamps_rewind", "odometry_recorded_late", "burger_without_tf", "other_without_tf", "utm",
        "each_message_compressed"])
def test_bag_quirks(tmp_path, sources):
    assert_drive(replay(tmp_path, bag(tmp_path, *sources())))


def test_a_split_bag_plays_in_order_with_its_parts_compressed_or_not(tmp_path):
    records = drive.merged(drive.tf_mount(), drive.odometry(), drive.scans())
    folder = tmp_path / "bag"
    parts = [drive.db3(folder / f"bag_{9 + i}.db3", records[13 * i:13 * i + 13]) for i in range(3)]
    for part in parts[1:]:
        written(part.with_suffix(".db3.zstd"), zstd(part.read_bytes()))
    parts[1].unlink()
    metadata = written(folder / "metadata.yaml", "rosbag2_bagfile_information:\n")
    files = sorted(os.listdir(folder))
    assert_drive(replay(tmp_path, folder))
    assert_drive(replay(tmp_path, metadata))
    assert sorted(os.listdir(folder)) == files


def test_several_topics_are_listed_and_a_flag_chooses(tmp_path):
    log = bag(tmp_path, drive.tf_mount(), drive.scans("/rear", mount=(0, 0, 3)), drive.scans(),
              drive.odometry("/wheels", where=lambda t: (t, 0, 0)), drive.odometry(),
              drive.tf_odometry())
    assert "/rear, /scan; name one with --scan" in refusal(tmp_path, log)
    assert "/wheels, /odom; name one with --odom" in refusal(tmp_path, log, "--scan", "scan")
    assert "it has /rear, /scan" in refusal(tmp_path, log, "--scan", "/front")
    assert_drive(replay(tmp_path, log, "--scan", "/scan", "--odom", "/odom"))
    assert_drive(replay(tmp_path, log, "--scan", "/scan", "--odom", "tf"))
    run = replay(tmp_path, log, "--scan", "/scan", "--odom", "none")
    assert run.summary["distance_m"] == 0


def test_the_lidar_of_the_log_gives_defaults_that_the_user_can_overrule(tmp_path):
    log = bag(tmp_path, drive.tf_mount(), drive.odometry(), drive.scans(range_m=100))
    scan = logs.echo(replay(tmp_path, log, "--set", "lidar.y_m=-0.4").folder, "scan")[0]
    assert (scan["origin_x_m"], scan["origin_y_m"], scan["range_max_m"]) == (0.2, -0.4, 12)


def test_what_cannot_be_played_is_refused_with_what_it_holds(tmp_path):
    def about(content):
        return refusal(tmp_path, written(tmp_path / "log", content))

    assert "/odom (25 nav_msgs/msg/Odometry)" in refusal(tmp_path, bag(tmp_path, drive.odometry()))
    assert "it holds ODOM (2), RLASER (1)" in about("ODOM 1 2\nRLASER 0\nODOM 1 2\n")
    assert "is not a log" in about("Dear reader,\nI hope\nthis finds you well.\n")
    assert "is empty" in about("")
    assert "no bag; name one log. It holds bag, log" in refusal(tmp_path, tmp_path)
    assert "a PNG image" in about(b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    assert "rosbag fix" in about("#ROSBAG V1.2\n")
    assert re.search("ROS bag of format 1.2.*rosbag fix", about("#ROSRECORD V1.2\n"))
    assert "'brot'" in about((SAMPLES / "ros2-zstd.mcap").read_bytes().replace(b"zstd", b"brot"))
    assert "No such file" in refusal(tmp_path, tmp_path / "missing.bag")
    assert "several bags" in refusal(tmp_path, SAMPLES)
    assert "not a regular file" in refusal(tmp_path, "/dev/zero")
    assert "not a log that gradex recorded" in refusal(tmp_path, SAMPLES / "ros2.db3", "--only",
                                                       "mapper_d")


@pytest.mark.plain
@pytest.mark.parametrize("name, scans, path_m", [
    ("hokuyo_no_odom.bag", 360, 0), ("pioneer_hokuyo.bag", 423, 7.7),
    ("tb3_sim_stage2.bag", 341, 9.4), ("tb3_sim_walker_db3", 78, 1.8),
    ("tb3_lds02_drive_b_db3", 555, 4.7), ("tb3_lds02_drive_mcap", 549, 4.4)])
def test_public_bags(tmp_path, name, scans, path_m):
    run = replay(tmp_path, harness.data(f"bags/{name}"))
    assert len(run.track("trajectory.csv")) == scans
    assert run.summary["distance_m"] == pytest.approx(path_m, abs=0.15)
    assert run.summary["explored_m2"] > 10
    assert "warning" not in run.stderr


def share_on_walls(log, folder, count_at):
    """Of the readings of a CARMEN log, placed by its own poses."""
    walls, hits = set(map(tuple, numpy.floor(drive.walls(folder).T / 0.05))), []
    lines = [line for line in gzip.open(log, "rt") if line.startswith(("FLASER", "ROBOTLASER1"))]
    for words in map(str.split, lines[::20]):
        count = int(words[count_at])
        ranges = numpy.array(words[count_at + 1:][:count], float)
        x, y, yaw = map(float, words[count_at + 1 + count + (count_at > 1):][:3])
        angles = yaw + numpy.pi * (numpy.arange(count) / count - 0.5)
        ends = numpy.transpose([x + ranges * numpy.cos(angles), y + ranges * numpy.sin(angles)])
        hits += [tuple(cell) in walls for cell in numpy.floor(ends[ranges < 50] / 0.05)]
    return numpy.mean(hits)


@pytest.mark.plain
@pytest.mark.parametrize("name, scans, count_at", [("intel.gfs.log.gz", 910, 1),
                                                   ("fr079-graph.log.gz", 1464, 8)])
def test_corrected_public_logs_give_crisp_walls(tmp_path, name, scans, count_at):
    log = harness.data(f"carmen/{name}")
    run = replay(tmp_path, log)
    assert len(run.track("trajectory.csv")) == scans
    assert share_on_walls(log, run.folder, count_at) > 0.7
