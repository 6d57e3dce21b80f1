"""Warnings, contacts and pauses, from the bus to the summary, stderr and the manual."""
import json
import re
import shlex
import sys

import harness
import logs
import viewer
import worlds

CODE_PATTERNS = [
    r'\b(?:publish_warning|warnings_set)\([^;"]*?"(\w+)",',
    r'\{"\w+", "warning", \w+, "(\w+)"\}',
    r'"(unreached_\w+)"',  # planner_d keeps its codes in a table
]


def codes_in_the_sources():
    folders = [*harness.ROOT.glob("*_d"), harness.ROOT / "common", harness.ROOT / "tools"]
    sources = [path.read_text() for folder in folders for path in folder.rglob("*.c")]
    return {code for text in sources for pattern in CODE_PATTERNS
            for code in re.findall(pattern, text)}


def test_every_code_is_explained():
    page = (harness.ROOT / "docs/warnings.md").read_text()
    codes = codes_in_the_sources()
    assert {"incomplete", "recording_failed", "messages_dropped"} <= codes
    assert codes - set(re.findall(r"^\| `(\w+)` \| .+ \| .+ \|$", page, re.M)) == set()


def test_the_last_warning_of_a_code_reaches_the_summary_the_report_and_stderr(live):
    run = live("sim", "--speed", 10, "--set", "mission.start_paused=true")
    client = run.client("mission")
    client.wait_for("mission")
    for text in "once", "twice":
        client.publish("event", stage="test", level="warning", text=text, code="mine")
    client.publish("event", stage="test", level="warning", text="only a notice")
    client.publish("control", command="stop")
    results = run.finish()
    expected = {"mine": "twice", "incomplete": "the outcome is stopped: stopped on request"}
    assert results.warnings() == expected
    assert re.findall(r"warning \[(\w+)\]: (.*)", results.stderr) == list(expected.items())
    report = (results.folder / "report.html").read_text()
    assert json.dumps({"code": "mine", "text": "twice"}) in report


def test_the_view_of_an_interrupted_run_warns(tmp_path):
    whole = (harness.ROOT / "tests/logs/format-1.mcap").read_bytes()
    (tmp_path / "run.mcap").write_bytes(whole[:len(whole) * 6 // 10])
    with viewer.Viewers(tmp_path) as view:
        report = view(tmp_path).request("GET", "/")[1].decode()
    assert set(re.findall(r'"code": "(\w+)"', report)) == {"incomplete", "log_damaged"}


def test_a_planner_that_pauses_by_itself_is_quoted(live):
    reason = "keep-out zone 1 cuts off home"
    script = f"{harness.ROOT}/tests/support/paused_planner.py"
    planner = shlex.join([sys.executable, script, reason])
    run = live("sim", "--speed", 10, "--stage", f"planner_d={planner}")
    run.client("mission").wait_for("mission")
    paused = harness.gradex("ctl", "pause", env=run.env)
    assert paused.stdout == "paused\n" and reason in paused.stderr
    refused = harness.gradex("ctl", "resume", env=run.env, status=1)
    assert f"stays paused: {reason}" in refused.stderr
    harness.gradex("ctl", "stop", env=run.env)
    assert run.finish().stderr.count(f"paused: {reason}") == 1


def test_a_replay_draws_the_contacts_again(tmp_path):
    glass = {"x": 1.2, "y": 0.5, "width": 0.05, "height": 1, "hidden": True}
    run = harness.sim(tmp_path / "out", worlds.world(tmp_path, [(0, 0, 8, 1)], obstacles=[glass]),
                      "--start", "0.5,0.5,0",
                      *harness.settings({"mission.time_limit_s": 15, "mission.return_home": False}))
    assert run.summary["contacts"]
    assert all(0.9 < x < 1.2 for x, _ in run.summary["contacts"])
    harness.gradex("replay", run.folder, "--out", tmp_path / "again")
    again = harness.Results(tmp_path / "again")
    assert again.summary["contacts"] == run.summary["contacts"]
    assert (again.folder / "map.pgm").read_bytes() == (run.folder / "map.pgm").read_bytes()
    assert len(logs.echo(again.folder, "contacts")) == len(logs.echo(run.folder, "contacts"))
    for stage in "mapper_d", "planner_d":
        harness.gradex("replay", run.folder, "--only", stage, "--check")
