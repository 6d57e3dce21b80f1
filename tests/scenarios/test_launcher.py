"""The run as a whole: its processes, its files and its end."""
import math
import os
import random
import signal
import time

import msgpack
import pytest
import zmq

import faults
import harness
import worlds


def test_a_run_explores_and_leaves_its_files(tmp_path):
    run = harness.sim(tmp_path / "out", worlds.two_rooms(tmp_path), "--start", "1,2,0")
    run.assert_explored()
    assert {"map.yaml", "map.pgm", "map.png", "trajectory.csv", "truth.csv",
            "summary.json"} <= set(os.listdir(run.folder))
    assert [row[0] for row in run.track()] == [row[0] for row in run.track("trajectory.csv")]


def test_ctrl_c_saves_the_map_and_leaves_nothing_behind(live):
    run = live("sim", "--speed", 5)
    run.client("truth").wait_for("truth", lambda truth: truth["distance_m"] > 0.2)
    children = run.children()
    assert {"lidar_d", "mapper_d", "planner_d", "optimizer_d", "base_d"} <= set(children)
    run.process.send_signal(signal.SIGINT)
    results = run.finish()
    assert results.summary["outcome"] == "stopped"
    assert (results.folder / "map.pgm").stat().st_size > 1000
    assert not [pid for pid in children.values() if os.path.exists(f"/proc/{pid}")]
    assert not list(run.runtime.glob("*/*"))


def test_a_seed_gives_the_same_files_side_by_side_on_a_busy_machine(tmp_path):
    """Four runs at once keep each other's cores busy. One is paced, and may use every core."""
    world = worlds.two_rooms(tmp_path)

    def job(name, *flags):
        return lambda: harness.sim(tmp_path / name, world, "--set", "mission.time_limit_s=8",
                                   *flags)

    def files(run):
        return [(run.folder / name).read_bytes()
                for name in ("truth.csv", "trajectory.csv", "map.pgm")]

    alone = job("alone", "--seed", 7)()
    *same, other = faults.side_by_side(job("a", "--seed", 7), job("b", "--seed", 7),
                                       job("paced", "--seed", 7, "--speed", 40),
                                       job("other", "--seed", 8))
    assert all(files(run) == files(alone) for run in same)
    assert files(other) != files(alone)


def malformed_payloads():
    path = {"stamp_ns": 0, "seq": 1, "id": 1, "x": [0, 1], "y": [0, 1]}
    changes = [{"x": [0, math.nan]}, {"y": [math.inf, 0]}, {"x": [0]}, {"x": "far"}, {"id": None},
               {"stamp_ns": -1}, {"x": [0] * 20000, "y": [0] * 20000}]
    noise = random.Random(1)
    return [*(msgpack.packb({**path, **change}) for change in changes), b"",
            msgpack.packb(path)[:-1], b"\xdd\x7f\xff\xff\xff", b"\x91" * 100 + b"\0",
            *(noise.randbytes(100) for _ in range(10))]


def test_malformed_messages_are_counted_and_dropped(live, tmp_path):
    run = live("sim", worlds.two_rooms(tmp_path), "--speed", 20, "--set", "mission.time_limit_s=5",
               "--set", "mission.start_paused=true")
    client = run.client("done")
    client.wait_for("done", lambda done: done["tick"] > 0)
    payloads = malformed_payloads()
    for topic in "sweep", "scan", "map", "pose", "path", "wheels":
        for payload in payloads:
            client.publish_bytes(topic, payload)
    inputs = {"lidar_d": 1, "mapper_d": 1, "planner_d": 3, "optimizer_d": 1, "base_d": 4}
    for name, topics in inputs.items():
        client.wait_for("done", lambda done: done["stage"] == name
                        and done["dropped"] >= topics * len(payloads))
    client.publish("control", command="resume")
    results = run.finish()
    assert results.summary["outcome"] == "time_limit" and results.summary["collisions"] == 0
    assert f"malformed messages dropped: {6 * len(payloads)}" in results.stderr


def peak_memory_mb(pid):
    with open(f"/proc/{pid}/status") as lines:
        return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


def test_the_bus_passes_on_no_oversized_or_misshapen_message_and_holds_no_huge_one(live):
    run = live("sim", "--speed", 1)
    client = run.client("event", "big", "odom")
    client.wait_for("odom")
    for frames in ([b"big\0", bytes(3 << 20)], [b"big\0"], [b"big\0", b"\x80", b"\x80"],
                   [b"big\0" * 20, b"\x80"]):
        client.sender.send_multipart(frames)
    while "dropped 4 so far" not in (seen := client.receive())[1].get("text", ""):
        assert seen[0] != "big"
    bus = faults.process_of(run, "gradex-bus")
    before_mb = peak_memory_mb(bus)
    events = client.sender.get_monitor_socket(zmq.EVENT_DISCONNECTED)
    client.sender.send_multipart([b"big\0", bytes(64 << 20)], copy=False)
    assert events.poll(harness.PATIENCE_S * 1000)
    client.sender.disable_monitor()
    assert peak_memory_mb(bus) < before_mb + 16
    run.client().publish("control", command="stop")
    assert run.finish().summary["outcome"] == "stopped"


def test_under_nohup_a_run_outlives_its_terminal(live):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    run = live("sim", "--speed", 20, "--set", "mission.time_limit_s=3",
               "--set", "mission.start_paused=true")
    signal.signal(signal.SIGHUP, before)
    client = run.client("mission")
    client.wait_for("mission")
    run.process.send_signal(signal.SIGHUP)
    client.publish("control", command="resume")
    assert run.finish().summary["outcome"] == "time_limit"


@pytest.mark.parametrize("setting", ["mission.start_paused=true", "mission.dry_run=true"])
def test_a_simulation_that_waits_for_a_person_keeps_to_real_time(live, setting):
    start_s = time.monotonic()
    live("sim", "--set", setting).client("truth").wait_for("truth", lambda t: t["stamp_ns"] >= 1e9)
    assert time.monotonic() - start_s > 0.8


def test_a_start_outside_the_boundary_is_refused(tmp_path):
    result = harness.gradex("sim", "--set", "mission.boundary=[[50,50],[51,50],[51,51]]",
                            "--out", tmp_path / "out", status=2)
    assert "outside mission.boundary" in result.stderr and not (tmp_path / "out").exists()
