"""Going on from a saved map: --map, --pose and --continue."""
import hashlib
import json
import math
import shutil

import numpy
import pytest

import harness
import worlds
from saved_map import FREE, OCCUPIED, SavedMap

FLOOR = [(0, 0, 7, 3)]
SOLID = [(3.45, 0, 3.55, 0.5), (3.45, 1.3, 3.55, 3), (0, 2.2, 0.7, 3), (1.6, 0, 2.0, 0.4),
         (6.2, 0, 7, 0.9), (4.6, 2.5, 4.9, 3)]
ZONE = "[[[5.4, 2.4], [6, 2.4], [6, 3], [5.4, 3]]]"
BRIEFLY = harness.settings({"mission.time_limit_s": 1, "mission.return_home": False})
FROZEN_STATE = harness.ROOT / "tests/logs/format-1.state"


def digests(folder):
    return {path.name: hashlib.sha256(path.read_bytes()).digest() for path in folder.iterdir()}


def messages(folder, topic):
    lines = harness.gradex("echo", topic, "--log", folder).stdout.splitlines()
    return [json.loads(line) for line in lines]


def record_kinds(folder):
    """How many records of each kind map.state has, read as docs/saved-maps.md describes."""
    data, kinds, at = (folder / "map.state").read_bytes(), {}, 16
    while at < len(data) - 4:
        kind = int.from_bytes(data[at:at + 8], "little") >> 40
        kinds[kind] = kinds.get(kind, 0) + 1
        at += 12 + int.from_bytes(data[at + 8:at + 12], "little")
    return kinds


def keyframes(folder):
    return record_kinds(folder).get(5, 0)


@pytest.fixture
def world(tmp_path):
    return worlds.world(tmp_path / "world", FLOOR, SOLID)


@pytest.fixture
def first(tmp_path, world):
    """The left room, mapped in a few seconds, with a keep-out zone in the other."""
    return harness.sim(tmp_path / "first", world, "--start", "1,1,0", *harness.settings({
        "mission.time_limit_s": 6, "mission.return_home": False, "mission.keep_out": ZONE})).folder


def glance(world, old, out, *arguments, status=0):
    return harness.gradex("sim", world, "--start", "1.5,1.5,1", "--map", old, "--out", out,
                          *BRIEFLY, *arguments, status=status)


def test_three_runs_make_one_map_and_replay_exactly(tmp_path, world, first):
    before = digests(first)
    second = harness.sim(tmp_path / "second", world, "--map", first, "--start", "2.5,2,-2",
                         "--pose", "2.3,2.2,-1.8", "--set", "mission.time_limit_s=12",
                         "--set", "mission.return_home=false")
    third = harness.sim(tmp_path / "third", world, "--map", second.folder, "--start", "1.2,1.6,2.5",
                        "--pose", "1,1.5,2.4")
    third.assert_explored()
    assert digests(first) == before
    assert 0 < keyframes(first) < keyframes(second.folder) < keyframes(third.folder)
    assert messages(third.folder, "mission")[-1]["keep_out"] == ZONE
    for true, estimated in zip(third.track(), third.track("trajectory.csv")):
        assert math.dist(true[1:3], estimated[1:3]) < 0.1
    opening = messages(second.folder, "pose")[0]
    assert (opening["x"], opening["y"], opening["yaw"]) == (0, 0, 0)  # it was not told the start
    harness.gradex("replay", second.folder, "--only", "mapper_d", "--check")
    harness.gradex("replay", second.folder, "--out", tmp_path / "again")
    assert digests(tmp_path / "again")["map.pgm"] == digests(second.folder)["map.pgm"]


def test_a_map_in_another_frame_is_extended_and_scored_in_that_frame(tmp_path, world):
    """It is finer, negated, turned and shifted, and the right room is unknown."""
    image = numpy.pad(worlds.draw(FLOOR, SOLID, 0.025), 2)
    image[:, 146:] = 205
    (tmp_path / "other.pgm").write_bytes(b"P5\n%d %d\n255\n" % image.shape[::-1]
                                         + (255 - image).tobytes())
    (tmp_path / "other.yaml").write_text(
        "image: other.pgm\nresolution: 0.025\norigin: [-20.013, 7.3, 0.6]\nnegate: 1\n")
    results = harness.sim(tmp_path / "out", world, "--map", tmp_path / "other.yaml",
                          "--start", "1.2,1.2,1")
    results.assert_explored()
    _, x, y, _ = results.track()[-1]
    x, y, cos, sin = x + 0.05, y + 0.05, math.cos(0.6), math.sin(0.6)
    assert math.dist(results.track("trajectory.csv")[-1][1:3],
                     (-20.013 + cos * x - sin * y, 7.3 + sin * x + cos * y)) < 0.1


def test_a_killed_run_and_a_damaged_state_are_recovered_from_the_log(tmp_path, world, first):
    def load(name, **files):
        """Goes on from a folder with these files."""
        (tmp_path / name).mkdir()
        for file, content in files.items():
            (tmp_path / name / file.replace("_", ".")).write_bytes(content)
        before = digests(tmp_path / name)
        stderr = glance(world, tmp_path / name, tmp_path / f"{name}-out").stderr
        assert digests(tmp_path / name) == before
        assert messages(tmp_path / f"{name}-out", "mission")[-1]["keep_out"] == ZONE
        return harness.Results(tmp_path / f"{name}-out", stderr)

    state, log = (first / "map.state").read_bytes(), (first / "run.mcap").read_bytes()
    intact = load("intact", map_state=state)
    cut = load("cut", map_state=state[:len(state) // 2], run_mcap=log)
    assert "map.state is cut short" in cut.warnings()["saved_state_damaged"]
    assert digests(cut.folder)["map.state"] == digests(intact.folder)["map.state"]
    killed = load("killed", run_mcap=log[:len(log) * 9 // 10])
    assert keyframes(killed.folder) > 3 and "saved_state_damaged" not in killed.warnings()

    damaged = state[:999] + bytes([state[999] ^ 1]) + state[1000:]
    (tmp_path / "intact/map.state").write_bytes(damaged)
    refusal = glance(world, tmp_path / "intact", tmp_path / "none", status=2).stderr
    assert "checksum is wrong" in refusal and "intact/map.yaml" in refusal
    assert not (tmp_path / "none").exists()


def test_an_edited_image_counts_for_more_than_the_state(tmp_path, world, first):
    image = bytearray((first / "map.pgm").read_bytes())
    image[image.index(bytes([FREE] * 20), len(image) // 2) + 10] = OCCUPIED
    (first / "map.pgm").write_bytes(image)
    glance(world, first, tmp_path / "out", "--set", "mapper.frozen=true")
    assert "differs" in harness.Results(tmp_path / "out").warnings()["saved_graph_unused"]
    assert (tmp_path / "out/map.pgm").read_bytes() == image


@pytest.mark.parametrize("name, source", [
    ("map.state", FROZEN_STATE), ("run.mcap", harness.ROOT / "tests/logs/format-1.mcap")])
def test_the_files_of_earlier_releases_still_load(tmp_path, name, source):
    """Both are from the built-in flat, with its default start."""
    (tmp_path / "old").mkdir()
    shutil.copy(source, tmp_path / "old" / name)
    results = harness.sim(tmp_path / "out", "--map", tmp_path / "old", "--pose", "6.7,5.1,0",
                          "--set", "mission.time_limit_s=8", "--set", "mission.return_home=false")
    assert not {"saved_graph_unused", "saved_state_damaged", "not_in_map"} & set(results.warnings())
    assert math.dist(results.track()[-1][1:3], results.track("trajectory.csv")[-1][1:3]) < 0.1
    if name == "map.state":
        assert keyframes(results.folder) > keyframes(tmp_path / "old") > 0


def test_continue_takes_the_last_folder_that_has_a_map(tmp_path, world, first):
    first.rename(tmp_path / "gradex-20260101-120000")
    (tmp_path / "gradex-20250101-120000").mkdir()
    (tmp_path / "gradex-20260101-120500").mkdir()
    stderr = harness.gradex("sim", world, "--continue", "--out", "out", *BRIEFLY,
                            cwd=tmp_path).stderr
    assert "going on from the map in gradex-20260101-120000/" in stderr
    assert SavedMap(tmp_path / "out").free_fraction(1, 1, 3, 2) == 1
    stderr = harness.gradex("sim", world, "--continue", "--out", "out", *BRIEFLY,
                            cwd=world.parent).stderr
    assert "a new one is begun" in stderr


def test_bad_requests_are_refused_and_change_nothing(tmp_path, world, first):
    (tmp_path / "empty").mkdir()
    (tmp_path / "link").symlink_to(first)
    (tmp_path / "beside.yaml").write_text("image: first/map.pgm\nresolution: 0.05\n")
    before = digests(first)
    for arguments, cause in [
            (["--map", first, "--out", tmp_path / "link", "--force"], "would replace the map"),
            (["--map", first / "map.yaml", "--out", first, "--force"], "would replace"),
            (["--map", tmp_path / "beside.yaml", "--out", first, "--force"], "would replace"),
            (["--map", tmp_path / "missing"], "No such file"),
            (["--map", tmp_path / "empty"], "has no map.yaml"),
            (["--map", first / "map.pgm"], "not a YAML file"),
            (["--map", first, "--pose", "1,2"], "write X,Y,YAW"),
            (["--map", first, "--continue"], "leave out --map"),
            (["--map", first, "--set", "mapper.localize=false"], "mapper.localize"),
            (["--pose", "1,2,0"], "add --map")]:
        assert cause in harness.gradex("sim", world, *arguments, status=2, cwd=tmp_path).stderr
    assert digests(first) == before
