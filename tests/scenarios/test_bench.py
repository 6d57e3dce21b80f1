"""Tests `gradex bench`, and uses it to check that the small worlds are explored."""
import csv
import json
import os
import re
import subprocess
import xml.dom.minidom

import pytest

import harness
import worlds


def rows(path):
    with open(path) as lines:
        return list(csv.DictReader(lines))


@pytest.mark.plain
def test_the_small_real_worlds_are_explored():
    result = harness.gradex("bench", "worlds", harness.data("worlds/starts.tsv"), "--max-area", 90,
                            "--jobs", 1)
    assert "turtlebot3_world" in result.stdout and "FAILED" not in result.stdout


def test_an_incomplete_run_is_reported_as_failed():
    result = harness.gradex("bench", "worlds", "--set", "mission.time_limit_s=1", status=1)
    assert "FAILED incomplete" in result.stdout


def test_every_strategy_explores_and_is_compared(tmp_path):
    strategies = ["default", "default-noopt", "default-oracle", "paper", "nearest",
                  "explore_lite-noopt", "nbv"]
    result = harness.gradex("bench", worlds.two_rooms(tmp_path), "room:8x3", "--strategies",
                            ",".join(strategies), "--jobs", 1, "--out", tmp_path / "out")
    runs = rows(tmp_path / "out/runs.csv")
    assert [run["strategy"] for run in runs] == 2 * strategies
    assert all(
        run["outcome"] == "complete" and run["collisions"] == "0" and float(run["coverage"]) > 0.95
        for run in runs), runs
    assert result.stdout == (tmp_path / "out/table.md").read_text()
    for plot in "coverage-distance.svg", "coverage-time.svg":
        picture = xml.dom.minidom.parse(str(tmp_path / "out" / plot))
        assert len(picture.getElementsByTagName("polyline")) == len(strategies)
    assert "earlier benchmark" in harness.gradex("bench", "--out", tmp_path / "out",
                                                 status=2).stderr


def test_a_printed_command_gives_the_same_results_as_gradex_sim(tmp_path):
    world = worlds.two_rooms(tmp_path / "it's here")
    command = harness.gradex("bench", world, "--strategies", "default", "--keep", tmp_path / "kept",
                             "--commands").stdout
    subprocess.run(command,
                   shell=True,
                   check=True,
                   capture_output=True,
                   env={
                       **os.environ, "PATH": str(harness.BIN)
                   })
    kept, = (tmp_path / "kept").iterdir()
    real = harness.sim(tmp_path / "real", world)
    assert json.loads((kept / "summary.json").read_text()) == real.summary
    for name in "truth.csv", "map.pgm":
        assert (kept / name).read_bytes() == (real.folder / name).read_bytes()


def report(folder, runs, *options, status=0):
    """Each run is a world, a strategy, an outcome and the value of all its metrics."""
    header = harness.gradex("bench", "one", "room:2x2").stdout.splitlines()[0]
    lines = [header]
    for world, strategy, outcome, value in runs:
        lines.append(f"{world},{strategy},{outcome},1" + f",{value}" * (header.count(",") - 3))
    (folder / "rows.csv").write_text("\r\n".join(lines))
    return harness.gradex("bench", "report", folder / "rows.csv", "--out", folder / "out", *options,
                          status=status)


def test_ratios_are_paired_and_have_a_student_t_interval(tmp_path):
    runs = []
    for world, ours, theirs in ("a", 10, 20), ("b", 100, 100), ("c", 5, 20), ("unpaired", 9, ""):
        runs += [(world, "ours", "complete", ours), (world, "theirs", "complete", theirs)]
    # exp(-ln 2 -+ 4.303 ln 2 / sqrt 3)
    assert "0.50 (0.09-2.80), n=3, 1 failed" in report(tmp_path, runs).stdout


def test_a_run_that_fails_early_does_not_win(tmp_path):
    runs = [("a", "ours", "fault", 1), ("a", "theirs", "complete", 10),
            ("b", "ours", "complete", 12), ("b", "theirs", "complete", 10)]
    tours = tmp_path / "tours.tsv"
    tours.write_text("name\tshortest_m\na\t8\nb\t8\n")
    table = report(tmp_path, runs, "--shortest", tours).stdout
    assert "| 1.20, n=1, 1 failed | 1.20, n=1, 1 failed |\n" in table
    assert "| 1.50, n=1, 1 failed |\n" in table and "| 1.25 (1.25-1.25), n=2 |\n" in table
    assert table == (tmp_path / "out/table.md").read_text()
    tours.write_text("name\tshortest_m\na\tlong\n")
    assert "tours.tsv:2" in report(tmp_path, runs, "--shortest", tours, status=2).stderr


def test_the_papers_experiment_counts_paths_from_both_kinds_of_route():
    table = harness.gradex("bench", "paper", "--worlds", 1, "--set",
                           "mission.time_limit_s=60").stdout
    raw, shortcut = (line.split("|") for line in table.splitlines() if "RRT |" in line)
    # A raw RRT route zigzags, so it has more length to lose than one that was shortcut.
    assert float(raw[4].strip(" %")) < float(shortcut[4].strip(" %"))


def test_an_unknown_strategy_is_rejected_before_any_run(tmp_path):
    result = harness.gradex("bench",
                            "--strategies",
                            "default,neerest",
                            "--out",
                            tmp_path / "out",
                            status=2)
    assert "neerest" in result.stderr and "nearest" in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_generated_file_gives_the_same_run_as_its_name_and_the_soak_test(tmp_path):
    short = "--set", "mission.time_limit_s=8"
    series = "--first-seed", 11, "--count", 1
    harness.gradex("bench", "generate", *series, "--out", tmp_path)
    assert "people:" in (tmp_path / "home_11.yaml").read_text()
    assert "--force" in harness.gradex("bench", "generate", "--out", tmp_path, status=2).stderr
    report = harness.gradex("bench", "soak", *series, *short, "--keep", tmp_path / "kept", "--csv",
                            tmp_path / "soak.csv", status=1).stdout
    assert "gradex bench soak --first-seed 11 --count 1" in report
    run, = rows(tmp_path / "soak.csv")
    assert run["outcome"] == "time_limit" and "incomplete" in run["warnings"]
    assert run["result"] in ("failure", "unexplained") and "walker" in run["hazards"]
    harness.gradex("bench", "one", tmp_path / "home_11.yaml", "--seed", 11, *short, "--name",
                   "file", "--keep", tmp_path / "kept")
    real = harness.sim(tmp_path / "real", "home:11", "--seed", 11, *short)
    for kept in tmp_path / "kept/home_11-default-11", tmp_path / "kept/file-default-11":
        for name in "truth.csv", "map.pgm":
            assert (kept / name).read_bytes() == (real.folder / name).read_bytes()


@pytest.mark.parametrize("command", [(), ("one",), ("soak", "--count", 1)])
@pytest.mark.parametrize("keep", ["file", "file/below", ""])
def test_a_folder_that_cannot_be_kept_is_refused_before_the_run(tmp_path, command, keep):
    (tmp_path / "file").write_text("mine")
    result = harness.gradex("bench", *command, "--keep", keep, status=2, cwd=tmp_path)
    assert "--keep" in result.stderr and not result.stdout
    assert (tmp_path / "file").read_text() == "mine"


def test_the_robot_is_found_from_a_random_start_in_a_changed_flat():
    result = harness.gradex("bench", "localize", "flat", "--starts", 2, "--jobs", 1)
    assert re.search(r"sure, within 0.15 m and 5 deg +2 of 2", result.stdout), result.stdout


def test_a_start_that_is_not_sure_by_the_limit_is_named():
    result = harness.gradex("bench", "localize", "room:4x3", "flat", "--map", "other",
                            "--starts", 1, "--limit", 1)
    assert re.search(r"start 0 at .* in room_4x3 with shut doors: not sure", result.stdout)
