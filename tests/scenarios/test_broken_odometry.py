"""Broken odometry gives a true map and a warning that names the fault."""
import pytest

import flawed_bag
import harness
import map_score


def replay(tmp_path, log):
    out = tmp_path / "out"
    return harness.Results(out, harness.gradex("replay", log, "--out", out).stderr)


@pytest.mark.parametrize("flaws, codes", [
    ({"gaps": ((4, 7),)}, ["odometry_missing"]),
    ({"stops_s": 3.2, "odometry": "tf"}, ["odometry_missing"]),
    ({"frozen": ((3, 7),)}, ["odometry_frozen"]),
    ({"reset_s": 5.5}, ["odometry_reset"]),
    ({"second_publisher": (0.3, -0.2, 0.4)}, ["odometry_two_publishers"]),
    ({"odometry": "none", "turn_rad_s": 4.2}, []),  # 34 degrees a scan
], ids=["gap", "stop", "frozen", "reset", "two_publishers", "fast_turns"])
def test_the_map_is_true_and_the_fault_is_named(tmp_path, flaws, codes):
    truth = flawed_bag.write(tmp_path / "drive.bag", seed=3, **flaws)
    run = replay(tmp_path, tmp_path / "drive.bag")
    score = map_score.score(run.folder, truth)
    assert score.true, score
    assert score.warnings == codes
    assert run.summary["distance_m"] == pytest.approx(5.8, abs=0.3)


def test_jitter_is_not_distance_driven(tmp_path):
    flawed_bag.write(tmp_path / "rest.bag", odometry="none", route=(), rest_s=6, noise_m=0.03)
    run = replay(tmp_path, tmp_path / "rest.bag")
    assert run.summary["distance_m"] < 0.05
    assert not run.warnings()


@pytest.mark.plain
def test_the_gaps_of_a_real_recording_are_named(tmp_path):
    warnings = replay(tmp_path, harness.data("recordings/real_odometry_gaps.bag")).warnings()
    assert "3 times" in warnings["odometry_missing"]
