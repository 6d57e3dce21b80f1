"""Errors that nothing corrects make a bad map, and the run says so."""
import json

import pytest

import flawed_bag
import harness
import map_score


def replay(tmp_path, *arguments, **flaws):
    truth = flawed_bag.write(tmp_path / "drive.bag", **flaws)
    out = tmp_path / "out"
    harness.gradex("replay", tmp_path / "drive.bag", "--out", out, *arguments)
    return json.loads((out / "summary.json").read_text()), map_score.score(out, truth)


def test_a_clean_drive_fits(tmp_path):
    summary, score = replay(tmp_path)
    assert score.true and summary["map_fit"] >= 0.995 and summary["warnings"] == []


def test_a_map_from_given_poses_is_not_judged(tmp_path):
    summary, _ = replay(tmp_path, "--set", "mapper.localize=false", route=())
    assert summary["map_fit"] is None


@pytest.mark.parametrize("flaws, code, words", [
    ({"increment_scale": 1.03}, "map_inconsistent", "doubled"),
    ({"tilt_deg": 7}, "map_inconsistent", "tilt"),
    ({"range_scale": 1.12}, "map_uncertain", "wrong scale"),
    ({"tf_xy": (-0.15, 0.1), "room": "office"}, "map_uncertain", "stated position"),
], ids=["increment", "tilt", "scale", "offset"])
def test_a_bad_map_is_not_silent(tmp_path, flaws, code, words):
    summary, score = replay(tmp_path, "--set", "replay.calibrate=false", **flaws)
    assert not score.true
    assert words in {each["code"]: each["text"] for each in summary["warnings"]}[code]
    assert code != "map_inconsistent" or summary["map_fit"] < 0.95
