"""A replay finds and corrects the flaws that show when the robot moves, and invents none."""
import pytest

import flawed_bag
import harness
import map_score

ORDER, LAG, MIRROR = "beam_times_reversed", "scan_lag", "scans_mirrored"
YAW, X, Y = "lidar_yaw_wrong", "lidar_x_wrong", "lidar_y_wrong"


def replay(log, folder, values=None):
    """Returns the codes of this calibration among the run's warnings."""
    harness.gradex("replay", log, "--out", folder, *harness.settings(values or {}))
    codes = {each["code"] for each in harness.Results(folder).summary["warnings"]}
    return codes & {ORDER, LAG, MIRROR, YAW, X, Y}


@pytest.mark.parametrize("flaws, codes", [
    (dict(reversed_time=True, odometry="tf"), {ORDER}),
    (dict(lag_s=1.93), {LAG}),
    (dict(lag_s=-0.11, seed=2), {LAG}),
    (dict(lag_s=0.6, gaps=((2, 3.5),)), {LAG}),
    (dict(lidar_yaw_deg=35, tf_yaw_deg=0), {YAW}),
    (dict(lidar_xy=(0.3, -0.15), tf=False), {X, Y}),
    (dict(turns_wrongly=True), {MIRROR}),
    (dict(reversed_time=True, lag_s=-1.2, mirrored=True, lidar_yaw_deg=-120, lidar_xy=(0.12, 0),
          tf=False, seed=3), {ORDER, LAG, MIRROR, YAW, X}),
], ids=lambda value: "+".join(sorted(value)))
def test_a_flaw_is_named_and_the_map_is_true(tmp_path, flaws, codes):
    truth = flawed_bag.write(tmp_path / "log.bag", **flaws)
    assert replay(tmp_path / "log.bag", tmp_path / "out") == codes
    score = map_score.score(tmp_path / "out", truth)
    assert score.true, score
    assert score.mirrored == flaws.get("turns_wrongly", False)


def test_the_order_of_the_beams_is_found_without_odometry(tmp_path):
    flawed_bag.write(tmp_path / "log.bag", reversed_time=True, odometry="none")
    assert replay(tmp_path / "log.bag", tmp_path / "out") == {ORDER}


@pytest.mark.plain
@pytest.mark.parametrize("flaws", [
    dict(turn_rad_s=3.5),
    dict(route=(), rest_s=2),
    dict(gaps=((4, 8),)),
    dict(frozen=((4.5, 7), (9, 11))),
    dict(frozen=((4.5, 6),), frozen_loses_motion=True, reset_s=10),
    dict(second_publisher=(1, 2, 3)),
    dict(second_publisher="still"),
    dict(odometry_scale=(1.1, 1.4)),
], ids=str)
def test_no_flaw_is_invented(tmp_path, flaws):
    flawed_bag.write(tmp_path / "log.bag", **flaws)
    assert replay(tmp_path / "log.bag", tmp_path / "out") == set()


def test_the_named_settings_give_the_same_map_and_override_the_findings(tmp_path):
    log = tmp_path / "log.bag"
    flawed_bag.write(log, reversed_time=True, lag_s=0.5, mirrored=True)
    assert replay(log, tmp_path / "found") == {ORDER, LAG, MIRROR}
    texts = [each["text"] for each in harness.Results(tmp_path / "found").summary["warnings"]]
    values = dict(text.split("corrected with ")[1].split(",")[0].split("=")
                  for text in texts if "corrected with " in text)
    assert replay(log, tmp_path / "given", values) == set()
    for name in "map.pgm", "trajectory.csv":
        assert (tmp_path / "given" / name).read_bytes() == (tmp_path / "found" / name).read_bytes()
    assert LAG not in replay(log, tmp_path / "kept", {"replay.scan_lag_s": 0})


@pytest.mark.plain
@pytest.mark.parametrize("log, codes", [
    ("recordings/real_rplidar_reversed_time.bag", {ORDER, YAW}),
    ("recordings/real_late_scans.bag", {LAG}),
    ("recordings/real_backwards_no_tf.bag", {MIRROR, YAW}),
    ("bags/tb3_lds02_drive_a_db3", set()),
])
def test_real_recordings(tmp_path, log, codes):
    assert replay(harness.data(log), tmp_path / "out") == codes
