"""A run goes on, and ends, while nobody reads its output or its files cannot grow."""
import contextlib
import fcntl
import os
import pty
import resource
import signal
import subprocess
import termios

import pytest

import faults
import harness
import logs
import worlds

FILES = {"map.yaml", "map.pgm", "map.png", "trajectory.csv", "summary.json", "report.html"}


def full_pipe():
    reader, writer = os.pipe()
    os.write(writer, b"." * fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ))
    return reader, writer


def stopped_terminal():
    """As after Ctrl-S."""
    reader, writer = pty.openpty()
    termios.tcflow(writer, termios.TCOOFF)
    return reader, writer


@contextlib.contextmanager
def started(output, *command, **options):
    process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def read_to_end(reader):
    text = b""
    with contextlib.suppress(OSError):  # a terminal ends with an error
        while chunk := os.read(reader, 1 << 16):
            text += chunk
    os.close(reader)
    return text.decode()


@pytest.mark.parametrize("blocked", [full_pipe, stopped_terminal])
def test_a_run_completes_and_its_last_lines_come_when_the_output_resumes(tmp_path, blocked):
    reader, writer = blocked()
    noisy = f"optimizer_d=seq 300000; echo on stderr >&2; exec '{harness.BIN}/optimizer_d'"
    with started(writer, *harness.on_one_core(), harness.BIN / "gradex", "sim", "--stage", noisy,
                 worlds.world(tmp_path, [(0, 0, 2, 2)]), "--out", tmp_path / "out") as run:
        assert run.wait(harness.PATIENCE_S) == 0
    harness.Results(tmp_path / "out").assert_explored()
    is_terminal = os.isatty(writer)
    if is_terminal:
        termios.tcflow(writer, termios.TCOON)
    os.close(writer)
    text = read_to_end(reader)
    assert text.splitlines()[-1].startswith("gradex: the results are in")
    assert "some of it was left out" in text and "300000\non stderr" in text.replace("\r", "")
    assert ("\033[K" in text) == is_terminal


@pytest.mark.parametrize("blocked, mode", [(full_pipe, ("--serial", "lds02")),
                                           (stopped_terminal, ("--speed", 2))])
def test_the_robot_drives_and_sigterm_saves_the_files(live, tmp_path, blocked, mode):
    reader, writer = blocked()
    run = live("sim", *faults.corridor(tmp_path, 20), *mode, stderr=writer)
    os.close(writer)
    run.client("truth").wait_for("truth", lambda truth: truth["distance_m"] > 0.2)
    children = run.children()
    run.process.terminate()
    results = run.finish()
    os.close(reader)
    assert results.summary["outcome"] == "stopped" and FILES <= set(os.listdir(run.folder))
    assert "gradex-output" in children and not any(map(faults.is_running, children.values()))


def test_a_daemon_started_by_hand_does_not_wait_for_its_output(tmp_path):
    reader, writer = full_pipe()
    with started(writer, harness.BIN / "planner_d", "--bus", tmp_path / "gone") as daemon:
        assert daemon.wait(harness.PATIENCE_S) == 2
    os.close(writer)
    assert "gone" in read_to_end(reader)


def test_a_file_size_limit_is_reported_and_the_small_files_are_saved(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    result = harness.gradex("sim", worlds.world(tmp_path, [(0, 0, 2, 2)]), "--out",
                            tmp_path / "out", status=1, preexec_fn=limit)
    results = harness.Results(tmp_path / "out")
    assert "report.html: File too large" in results.warnings()["saving_failed"]
    assert "saving_failed" in result.stderr
    assert {"map.pgm", "map.yaml"} <= set(os.listdir(results.folder))
    assert not list(results.folder.glob("*.partial"))


def test_a_bus_restart_is_in_the_log(live, tmp_path):
    run = live("sim", *faults.corridor(tmp_path, 20), "--serial", "lds02")
    run.client("pose").wait_for("pose")
    os.kill(faults.process_of(run, "gradex-bus"), signal.SIGKILL)
    harness.wait_until(lambda: "gradex-bus was restarted" in run.log.read_text())
    run.process.terminate()
    events = logs.echo(run.finish().folder, "event")
    assert any("gradex-bus was killed by signal 9" in event["text"] for event in events)
    assert any(event["code"] == "stage_restarted" for event in events)
