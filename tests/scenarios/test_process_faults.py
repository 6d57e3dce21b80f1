"""Processes that die, hang or lag in a real-time run, at full speed towards a wall."""
import glob
import itertools
import math
import os
import signal
import subprocess
import time

import msgpack
import pytest
from PIL import Image

import faults
import harness

# Every process sends a sign of life each 0.1 s, so one is missed within that time.
MOST_TIME_TO_STOP_S = 0.1 + 0.5


def driving(live, folder, length_m, *flags, **options):
    return live("sim", *faults.corridor(folder, length_m), "--serial", "lds02", *flags, **options)


def free_cells(path):
    return Image.open(path).histogram()[254]


def assert_stops_for(run, client, name):
    """A busy machine can hold up the stop too, so the fault gets three tries."""
    pid, times_s = faults.process_of(run, name), []
    while len(times_s) < 3 and min(times_s, default=math.inf) > MOST_TIME_TO_STOP_S:
        times_s.append(faults.time_to_stop_s(client, pid))
    assert min(times_s) <= MOST_TIME_TO_STOP_S, (name, times_s)


def assert_restarts(run, client, name, signal_number):
    """The launcher must have heard from everyone first, or it allows them the time to start."""
    pid, now_ns = faults.process_of(run, name), time.monotonic_ns()
    client.wait_for("watch", lambda watch: watch["stamp_ns"] > now_ns and not watch["silent"])
    faults.await_full_speed(client)
    os.kill(pid, signal_number)
    harness.wait_until(lambda: run.process.poll() is not None
                       or run.children().get(name, pid) != pid)
    cause = "hung" if signal_number == signal.SIGSTOP else "was killed by signal 9 (Killed)"
    harness.wait_until(lambda: run.process.poll() is not None
                       or f"{name} {cause}; restarting it" in run.log.read_text())


def survive(run, frozen, restarted):
    client = run.client("motion", "finish", "watch")
    for name in frozen:
        assert_stops_for(run, client, name)
    for name, signal_number in restarted:
        assert_restarts(run, client, name, signal_number)
    results = run.finish()
    summary = results.summary
    assert summary["outcome"] == "complete" and summary["collisions"] == 0, results.stderr
    assert summary["coverage"] >= 0.99 and summary["wrong_cells"] <= 0.01, summary
    assert results.stderr.count("restarting it") == len(restarted), results.stderr
    assert math.dist(results.track()[-1][1:3], results.track("trajectory.csv")[-1][1:3]) < 0.1
    return results


def test_the_wheels_stop_for_any_process_and_the_mission_outlives_its_restart(live, tmp_path):
    kill, stop = signal.SIGKILL, signal.SIGSTOP
    plans = [(["lidar_d", "mapper_d"], [("lidar_d", kill), ("mapper_d", kill), ("mapper_d", stop)]),
             (["planner_d", "optimizer_d", "launcher"],
              [("planner_d", kill), ("optimizer_d", kill)]),
             (["gradex-bus"], [("gradex-bus", kill), ("gradex-bus", stop)]),
             (["base_d"], [("base_d", kill)])]
    runs = [driving(live, tmp_path / f"world{i}", 4.5) for i in range(len(plans))]
    results = faults.side_by_side(*(lambda run=run, plan=plan: survive(run, *plan)
                                    for run, plan in zip(runs, plans)))
    for index, name in (0, "lidar_d"), (0, "mapper_d"), (1, "planner_d"), (3, "base_d"):
        harness.gradex("replay", results[index].folder / "run.mcap", "--only", name, "--check")


def test_a_restart_keeps_the_pause_the_zones_and_home(live, tmp_path):
    run = driving(live, tmp_path, 8)
    client = run.client("motion", "finish", "mission", "join", "progress", "restore")
    faults.await_full_speed(client)
    zone = "[[[5, 0], [6, 0], [6, 1]]]"
    client.publish("zones", keep_out=zone)
    client.publish("zones", keep_out="[[nonsense")
    client.publish("control", command="pause")
    before = client.wait_for("mission", lambda mission: mission["state"] == "paused")
    os.kill(faults.process_of(run, "planner_d"), signal.SIGKILL)
    client.wait_for("join")
    after = client.wait_for("mission")
    for key in "state", "home_x", "home_y", "keep_out", "plans":
        assert after[key] == before[key]
    assert after["keep_out"] == zone and after["elapsed_s"] == pytest.approx(before["elapsed_s"])
    os.kill(faults.process_of(run, "base_d"), signal.SIGKILL)
    zones = client.wait_for("restore", lambda r: (r["stage"], r["topic"]) == ("base_d", "zones"))
    assert msgpack.unpackb(zones["payload"])["keep_out"] == zone
    assert client.wait_for("progress")["reason"] == "paused"


def test_repeated_crashes_end_in_fault_with_the_map_saved(live, tmp_path):
    run = driving(live, tmp_path, 8, "--set", "run.restarts=2")
    client = run.client("motion", "finish", "join")
    faults.await_full_speed(client)
    for restarts_left in 2, 1, 0:
        os.kill(faults.process_of(run, "mapper_d"), signal.SIGKILL)
        if restarts_left:
            client.wait_for("join")
    results = run.finish(status=1)
    assert results.summary["outcome"] == "fault" and results.summary["collisions"] == 0
    assert "mapper_d was killed" in results.summary["reason"]
    assert free_cells(results.folder / "map.pgm") > 400


def test_when_the_launcher_dies_nothing_lives_on_and_the_map_is_not_lost(live, tmp_path):
    note = tmp_path / "grandchild"
    run = driving(live, tmp_path, 8, "--set", "run.save_period_s=0.2", "--stage",
                  f"optimizer_d=sleep 600 & echo $! > '{note}'; '{harness.BIN}/optimizer_d'; true")
    client = run.client("motion", "finish", "truth")
    client.wait_for("truth", lambda truth: truth["distance_m"] > 0.4)
    faults.await_full_speed(client)
    pids = [*run.children().values(), int(note.read_text())]
    assert len(pids) >= 8
    run.process.kill()
    harness.wait_until(lambda: not any(map(faults.is_running, pids)))
    harness.gradex("replay", run.folder / "run.mcap", "--out", tmp_path / "again")
    saved, replayed = free_cells(run.folder / "map.pgm"), free_cells(tmp_path / "again/map.pgm")
    assert saved > 500 and replayed > 0.85 * saved


def throttle(pid, cycles):
    """Leaves the process a tenth of its time."""
    for _ in range(cycles):
        os.kill(pid, signal.SIGSTOP)
        time.sleep(0.9)
        os.kill(pid, signal.SIGCONT)
        time.sleep(0.1)


def while_throttled(run, pacer):
    """Throttles the planner and the mapper. Returns the number of scans that the mapper skipped,
    and the rate of the drive commands."""
    client = run.client("done", "drive", "mark")
    faults.side_by_side(*(lambda name=name: throttle(faults.process_of(run, name), 2)
                          for name in ("planner_d", "mapper_d")))
    faults.await_full_speed(pacer)
    client.publish("mark")
    seen = list(itertools.takewhile(lambda item: item[0] != "mark", iter(client.receive, None)))
    rounds = [m for topic, m in seen if topic == "done" and m["stage"] == "mapper_d"]
    assert max(done["inputs"].count("scan:") for done in rounds) == 1
    stamps_s = [m["stamp_ns"] / 1e9 for topic, m in seen if topic == "drive"]
    return (rounds[-1]["skipped"] - rounds[0]["skipped"],
            len(stamps_s) / (stamps_s[-1] - stamps_s[0]))


def test_a_slow_planner_and_a_late_mapper_neither_hold_up_control_nor_queue_scans(live, tmp_path):
    """On waking, the mapper may happen to get the scans one by one, and a busy machine can hold up
    control too. So the fault gets several tries."""
    run = driving(live, tmp_path, 30)
    pacer = run.client("motion", "finish")
    faults.await_full_speed(pacer)
    tries = (while_throttled(run, pacer) for _ in range(5))
    assert any(skipped >= 4 and rate_hz > 8 for skipped, rate_hz in tries)
    run.process.send_signal(signal.SIGINT)
    results = run.finish()
    assert results.summary["collisions"] == 0 and "restarting" not in results.stderr


@pytest.mark.plain  # ASan's runtime must be the first library to be loaded
def test_a_jump_of_the_wall_clock_has_no_effect(live, tmp_path):
    offset = tmp_path / "offset"
    offset.write_text("+0")
    env = {"LD_PRELOAD": glob.glob("/usr/lib*/**/faketime/libfaketimeMT.so.1")[0],
           "FAKETIME_TIMESTAMP_FILE": str(offset), "FAKETIME_NO_CACHE": "1",
           "FAKETIME_DONT_FAKE_MONOTONIC": "1"}
    start_s = time.monotonic()
    run = driving(live, tmp_path, 8, env=env)
    client = run.client("motion", "finish", "truth")
    for days in 400, -4000:
        faults.await_full_speed(client)
        (tmp_path / "next").write_text(f"{days:+}d")
        (tmp_path / "next").replace(offset)
        faked_s = int(subprocess.check_output(["date", "+%s"], env=run.env))
        assert round((faked_s - time.time()) / 86400) == days
        from_m = client.wait_for("truth")["distance_m"]
        client.wait_for("truth", lambda truth: truth["distance_m"] > from_m + 0.15)
    run.process.send_signal(signal.SIGINT)
    results = run.finish()
    assert results.summary["outcome"] == "stopped" and "restarting" not in results.stderr
    times_s = [row[0] for row in results.track("trajectory.csv")]
    assert times_s == sorted(times_s) and start_s - 1 < times_s[0] < times_s[-1] < time.monotonic()
