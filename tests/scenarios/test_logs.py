"""Our own log: recording it, replaying it whole or into one stage, and printing it."""
import base64
import json
import os
import re
import resource
import shlex
import shutil
import signal
import subprocess
import time

import msgpack
import pytest

import drive
import harness
import logs

FOLDER = harness.ROOT / "tests/logs"
REGRESSION, FROZEN = FOLDER / "regression.mcap", FOLDER / "format-1.mcap"
STAGES = ["lidar_d", "mapper_d", "planner_d", "optimizer_d", "base_d"]
SHORT = harness.settings({"mission.time_limit_s": 10, "mission.return_home": False})


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    return harness.sim(tmp_path_factory.mktemp("recorded"), *SHORT, "--set", "lidar.range_m=3")


def replay(tmp_path, log, *arguments, status=0):
    out = tmp_path / "replayed"
    return harness.Results(out, harness.gradex("replay", log, "--out", out, "--force", *arguments,
                                               status=status).stderr)


def check(log, stage, *arguments, status=0, **options):
    return harness.gradex("replay", log, "--only", stage, "--check", *arguments, status=status,
                          **options).stderr


def swap(stage, setting):
    command = shlex.join([*harness.EMULATOR, str(harness.BIN / stage), "--set", setting])
    return "--stage", f"{stage}={command}"


def assert_as_recorded(log, stage, **options):
    assert re.search(r"made [1-9]\d* messages .* all as recorded", check(log, stage, **options))


@pytest.mark.emulated
@pytest.mark.parametrize("stage", STAGES)
def test_a_daemon_still_does_what_it_did(tmp_path, stage):
    """After a change of behaviour that was meant, run `make refresh-logs`."""
    assert_as_recorded(REGRESSION, stage, cwd=tmp_path)
    assert not os.listdir(tmp_path)


@pytest.mark.emulated
def test_the_first_log_format_still_opens(tmp_path):
    run = replay(tmp_path, FROZEN)
    truth = logs.echo(FROZEN, "truth")
    track = run.track("trajectory.csv")
    assert len(track) == len(truth) > 10
    assert track[-1][1:3] == pytest.approx((truth[-1]["x"], truth[-1]["y"]), abs=0.1)
    assert run.summary["explored_m2"] > 5
    assert "warning" not in run.stderr and "ignoring the log" not in run.stderr


def test_an_independent_reader_finds_everything(recorded):
    log = recorded.folder / "run.mcap"
    found = json.loads(subprocess.check_output(["node", FOLDER / "read_mcap.mjs", log]))
    assert found["metadata"]["gradex"] == {
        "log_format": "1", "message_format": "1",
        "version": harness.gradex("--version").stdout.split()[1]}
    assert found["metadata"]["settings"]["lidar.range_m"] == "3"
    assert {"scan", "contacts", "blacklist"} <= set(found["metadata"]["topics"])
    assert all(c["schema"] == c["topic"] and c["encoding"] == "msgpack" for c in found["channels"])
    counts = {channel["topic"]: channel["count"] for channel in found["channels"]}
    assert counts["sweep"] == counts["scan"] == counts["pose"] == len(recorded.track())
    assert counts["wheels"] == counts["odom"] and counts["end"] == 1
    for (topic, data), line in zip(found["messages"], logs.echo(log), strict=True):
        message = {"topic": topic, **msgpack.unpackb(base64.b64decode(data))}
        assert list(line) == list(message) and message["format"] == 1
        for key, value in message.items():
            if isinstance(value, bytes):
                assert base64.b64decode(line[key]) == value
            elif line[key] != value:  # a 32-bit float is printed with only the digits that it has
                assert (msgpack.packb([float(item) for item in line[key]], use_single_float=True)
                        == msgpack.packb(value, use_single_float=True))
    assert log.stat().st_size < 5e6 * recorded.summary["duration_s"] / 60


def test_a_replay_rebuilds_the_same_map_or_one_with_other_settings(tmp_path, recorded):
    same = replay(tmp_path, recorded.folder)
    for name in "map.pgm", "map.yaml", "trajectory.csv":
        assert (same.folder / name).read_bytes() == (recorded.folder / name).read_bytes()
    other = replay(tmp_path, recorded.folder / "run.mcap", "--set", "lidar.range_m=1",
                   "--set", "mapper.resolution_m=0.1")
    assert "resolution: 0.1" in (other.folder / "map.yaml").read_text()
    assert other.summary["explored_m2"] < recorded.summary["explored_m2"] / 2


def test_a_cut_log_replays_up_to_the_cut_with_a_warning(tmp_path, recorded):
    whole, log = (recorded.folder / "run.mcap").read_bytes(), tmp_path / "cut.mcap"
    for tail in b"", bytes(100_000):
        log.write_bytes(whole[:len(whole) * 6 // 10] + tail)
        run = replay(tmp_path, log)
        assert "warning" in run.stderr and "at byte" in run.stderr
        assert set(run.warnings()) == {"log_damaged"}
        assert 4 < run.summary["duration_s"] < 8
    assert_as_recorded(log, "mapper_d")
    log.write_bytes(whole[:300])
    assert "cut off" in harness.gradex("replay", log, status=2).stderr


def test_a_difference_is_named_by_time_topic_and_field(recorded):
    stderr = check(recorded.folder, "lidar_d", "--set", "lidar.y_m=0.01", status=1)
    assert "at time 0.000 s, topic scan, field origin_y_m: recorded 0, now 0.01" in stderr
    stderr = check(recorded.folder, "planner_d", "--set", "mission.time_limit_s=5", status=1)
    assert re.search(r"at time 5\.\d+ s, topic (route|mission), ", stderr)


def test_one_stage_can_be_another_program_and_leaves_its_own_log(tmp_path, recorded):
    run = replay(tmp_path, recorded.folder, "--only", "optimizer_d",
                 *swap("optimizer_d", "optimizer.enabled=false"))
    routes = logs.echo(recorded.folder, "route")
    assert routes and [path["x"] for path in logs.echo(run.folder, "path")][:len(routes)] == [
        route["x"] for route in routes]


def test_a_swapped_stage_takes_part_in_the_replay_of_any_log(tmp_path):
    run = replay(tmp_path, FOLDER / "samples/flaser.clf.gz", *swap("lidar_d", "lidar.fov_deg=90"))
    assert [len(scan["ranges_m"]) for scan in logs.echo(run.folder, "scan")] == [91] * len(
        drive.SCAN_S)
    assert_as_recorded(run.folder, "mapper_d")
    assert "no work of planner_d" in check(run.folder, "planner_d", status=2)


def make_mapper_skip(run, client):
    """On waking it may happen to take the scans one by one, so this goes on until it has not."""
    mapper = run.children()["mapper_d"]
    for _ in range(10):
        os.kill(mapper, signal.SIGSTOP)
        frozen_ns = time.monotonic_ns()
        for _ in range(3):
            last = client.wait_for("scan", lambda scan: scan["stamp_ns"] > frozen_ns)
        os.kill(mapper, signal.SIGCONT)
        client.wait_for("pose", lambda pose: pose["stamp_ns"] >= last["stamp_ns"])
        if client.wait_for("done", lambda done: done["stage"] == "mapper_d")["skipped"]:
            return


def test_a_real_time_log_with_skipped_input_and_restarts_replays_exactly(tmp_path, live):
    run = live("sim", "--serial", "lds01", "--set", "run.restarts=20")
    client = run.client("pose", "scan", "path", "done", "restore")
    client.wait_for("path")
    make_mapper_skip(run, client)
    for command in "pause", "resume":
        client.publish("control", command=command, seq=1)  # as from two `gradex ctl`
    for stage in "mapper_d", "planner_d", "lidar_d":
        os.kill(harness.wait_until(lambda: run.children().get(stage)), signal.SIGKILL)
        client.wait_for("restore", lambda restore: restore["stage"] == stage)
        client.wait_for("pose")
    client.wait_for("pose")
    run.process.send_signal(signal.SIGINT)
    results = run.finish()
    assert "planner_d was restarted" in results.warnings()["stage_restarted"]
    assert any(done["skipped"] for done in logs.echo(run.folder, "done"))
    assert logs.echo(run.folder, "--stats", "done")[0]["longest_gap_s"] < harness.PATIENCE_S
    for stage in STAGES:
        assert_as_recorded(run.folder, stage)
    assert replay(tmp_path, run.folder).summary["explored_m2"] == pytest.approx(
        results.summary["explored_m2"], rel=0.2)


def test_the_log_of_a_killed_run_gives_a_map(tmp_path, live):
    run = live("sim", "--speed", 2)
    run.client("pose").wait_for("pose", lambda pose: pose["stamp_ns"] > 1e9)
    harness.wait_until(lambda: len(logs.echo(run.folder, "pose")) > 5)
    run.process.kill()
    run.process.wait()
    rebuilt = replay(tmp_path, run.folder)
    assert "cut off" in rebuilt.stderr and rebuilt.summary["explored_m2"] > 5


def test_a_full_disk_stops_the_recording_and_not_the_robot(live):
    run = live("sim", "--speed", 10, "--set", "mission.start_paused=true")
    client = run.client("truth")
    client.wait_for("truth")
    limits = resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, (20_000, limits[1]))
    harness.wait_until(lambda: "RECORDING STOPPED" in run.log.read_text())
    resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, limits)
    client.publish("control", command="resume")
    client.wait_for("truth", lambda truth: truth["distance_m"] > 0.2)
    run.process.send_signal(signal.SIGINT)
    results = run.finish()
    assert results.summary["outcome"] == "stopped" and "ends early" in results.stderr
    assert "ends early" in results.warnings()["recording_failed"]


def test_mistakes_are_refused_and_the_log_is_spared(tmp_path):
    def refusal(*arguments):
        return harness.gradex("replay", *arguments, status=2, cwd=tmp_path).stderr

    log = shutil.copy(FROZEN, tmp_path / "run.mcap")
    assert "would replace" in refusal(log, "--out", tmp_path, "--force")
    assert "the log is missing" in refusal()
    assert "add --only" in refusal(log, "--check")
    assert "use lidar_d" in refusal(log, "--only", "mapper")
    assert "runs no base_d" in refusal(log, "--only", "mapper_d", "--stage", "base_d=none")
    assert os.listdir(tmp_path) == ["run.mcap"] and log.read_bytes() == FROZEN.read_bytes()
    log.write_bytes(FROZEN.read_bytes().replace(b"log_format\1\0\0\0001", b"log_format\1\0\0\0009"))
    assert "upgrade gradex" in refusal(log)


def test_echo_gives_rate_size_and_gaps(recorded):
    odom, scan = logs.echo(recorded.folder, "--stats", "scan", "odom")
    assert (odom["rate_hz"], odom["longest_gap_s"], odom["missed"]) == (10, 0.1, 0)
    assert (scan["rate_hz"], scan["count"]) == (5, len(recorded.track()))
    assert 3600 < scan["mean_bytes"] < 6000
    assert [line["seq"] for line in logs.echo(recorded.folder, "pose", "--count", 2)] == [1, 2]
    assert "did you mean pose" in harness.gradex("echo", "poses", "--log", recorded.folder).stderr


def test_echo_follows_a_live_run_to_its_end(live):
    run = live("sim", "--speed", 2)
    client = run.client("pose")
    client.wait_for("pose")
    whole = harness.gradex("echo", "map", "--count", 1, env=run.env).stdout
    assert json.loads(whole)["log_odds"]
    command = [*harness.EMULATOR, harness.BIN / "gradex", "echo", "pose", "mine"]
    with subprocess.Popen(command, env=run.env, stdout=subprocess.PIPE, text=True) as echo:
        lines = map(json.loads, echo.stdout)
        assert next(lines)["topic"] == "pose"
        client.publish_bytes("mine", msgpack.packb({"a": [float("nan"), {"b": '"'}], 3: 4}))
        client.publish_bytes("mine", b"\xdd\xff\xff\xff\xff")
        mine = (line for line in lines if line["topic"] == "mine")
        assert next(mine) == {"topic": "mine", "a": [None, {"b": '"'}]}
        assert "msgpack" in next(mine)["error"]
        run.process.send_signal(signal.SIGINT)
        assert not list(mine)
    assert echo.returncode == 0
    run.finish()
    assert len(logs.echo(run.folder, "mine")) == 2
