"""The viewer's routes, rules and limits, and what the report holds; test_page.py has a browser."""
import io
import json
import os
import signal
import socket
import zipfile

import pytest
from PIL import Image

import harness
import viewer
import worlds

PAUSED = "--speed", 10, "--set", "mission.start_paused=true"
TRIANGLE = [[20, 20], [21, 20], [21, 21.5]]


@pytest.fixture
def view(tmp_path):
    with viewer.Viewers(tmp_path) as start:
        yield start


def has_a_map(parts):
    return parts["status"]["explored_m2"] > 1 and "mission" in parts


def test_other_sites_and_requests_without_the_token_are_refused(live):
    run = live("sim", *PAUSED, "--view", 0, "--set", "view.token=true")
    page, client = viewer.of_run(run), run.client("control", "zones")
    token, own = f"?token={page.token}", f"127.0.0.1:{page.port}"
    assert len(page.token) == 32
    for method, path in ("GET", "/"), ("GET", "/state"), ("GET", "/map.zip"), ("POST", "/stop"):
        for query in "", "?token=", token[:-1], "?token=" + "0" * 32:
            assert page.request(method, path + query)[0] == 403
        for origin in "http://other.example", "null", "http://127.0.0.1:1", f"http://{own}.example":
            assert page.request(method, path + token, Origin=origin)[0] == 403
        assert page.request(method, path + token, Host="other.example",
                            Origin="http://other.example")[0] == 403
    assert page.request("GET", "/stop" + token)[0] == 405
    assert page.request("GET", "/settings.yaml" + token)[0] == 404
    assert page.request("POST", "/resume" + token, Origin=f"http://{own}")[0] == 200
    assert client.receive()[1]["command"] == "resume"  # and nothing came before it


def test_zones_are_checked_and_kept_apart(live):
    run = live("sim", *PAUSED, "--view", 0)
    page, client = viewer.of_run(run), run.client("mission")
    for body, status in (("", 400), ("[[1, 2], [3, 4]]", 400), ("[[0,0],[1,0],[1,nan]]", 400),
                         (b"[]\0]", 400), ("[]" + " " * 4094, 413)):
        assert page.request("POST", "/keep_out", body)[0] == status
    with pytest.raises(OSError):
        page.request("POST", "/keep_out", iter([b" " * 3000] * 3))  # of no stated length
    client.wait_for("mission")
    room = [[-50, -50], [50, -50], [50, 50], [-50, 50]]
    assert page.request("POST", "/keep_out", json.dumps([TRIANGLE], indent=1))[0] == 200
    assert page.request("POST", "/boundary", json.dumps(room).ljust(4095))[0] == 200
    mission = client.wait_for("mission", lambda mission: "50" in mission["boundary"])
    assert json.loads(mission["keep_out"]) == [TRIANGLE]
    assert page.state()["parts"]["zones"] == {"boundary": [room], "keep_out": [TRIANGLE]}


def test_stalled_browsers_hold_up_neither_the_robot_nor_others(live):
    run = live("sim", "--speed", 10, "--view", 0)
    page, truth = viewer.of_run(run), run.client("truth")
    assert page.request("GET", "/", Cookie="x" * 17000)[0] == 431
    stalled = [socket.create_connection(("127.0.0.1", page.port)) for _ in range(8)]
    for connection in stalled[:4]:
        connection.send(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n" * 200)  # and reads nothing
    for connection in stalled[4:]:
        connection.send(b"POST /stop HTTP/1.1\r\nHo")
    page.wait_for(lambda parts: parts["status"]["distance_m"] > 0.3)
    os.kill(run.children()["gradex-view"], signal.SIGSTOP)
    truth.wait_for("truth", lambda now: now["distance_m"] > 1.5)
    os.kill(run.children()["gradex-view"], signal.SIGKILL)
    harness.wait_until(lambda: "the run continues" in run.log.read_text())
    harness.gradex("ctl", "stop", env=run.env)
    assert run.finish().summary["outcome"] == "stopped"
    for connection in stalled:
        connection.close()


def test_the_connections_of_one_address_are_limited(live):
    page = viewer.of_run(live("sim", *PAUSED, "--view", 0))
    held = [page.connect() for _ in range(33)]
    for connection in held[:32]:
        connection.request("HEAD", "/")
        assert connection.getresponse().status == 200
    with pytest.raises(OSError):
        held[32].request("HEAD", "/")
        held[32].getresponse()
    for connection in held:
        connection.close()


def test_a_late_viewer_shows_the_whole_run_and_outlasts_it(live, view):
    run = live("sim", "--speed", 20)
    run.client("truth").wait_for("truth", lambda truth: truth["distance_m"] > 1.5)
    harness.gradex("ctl", "pause", env=run.env)
    harness.wait_until(lambda: '"paused"' in harness.gradex(
        "echo", "mission", "--log", run.folder / "run.mcap").stdout)
    page = view(env=run.env)
    update = page.state()
    assert update["parts"]["about"]["title"] == run.folder.name
    assert update["parts"]["curve:0"][0][0] < 1 and "trail:0" in update["parts"]
    parts = update["parts"]
    assert page.request("POST", "/home")[0] == 200
    while not update["over"]:
        update = page.state(after=update)
        assert "settings" not in update["parts"]
        parts.update(update["parts"])
    results = run.finish()
    assert parts == page.state()["parts"]
    assert page.request("POST", "/resume") == (409, b"The run is over.\n")
    archive = zipfile.ZipFile(io.BytesIO(page.request("GET", "/map.zip")[1]))
    for name in "map.yaml", "map.pgm":
        assert archive.read(name) == (results.folder / name).read_bytes()
    Image.open(archive.open("map.png")).verify()
    page.stop()


def test_the_report_holds_the_map_and_a_viewer_changes_nothing(tmp_path, view):
    arguments = worlds.two_rooms(tmp_path), "--start", "1,2,0"
    run = harness.sim(tmp_path / "plain", *arguments)
    assert harness.sim(tmp_path / "watched", *arguments, "--view", 0).track() == run.track()
    report = (run.folder / "report.html").read_text()
    parts = viewer.last_parts(viewer.frames_of(report))
    assert parts["summary"] == run.summary
    greys = Image.open(run.folder / "map.pgm").histogram()
    cells = list(viewer.cells_of(parts).values())
    assert (cells.count("free"), cells.count("occupied")) == (greys[254], greys[0])
    assert {stage[0] for stage in parts["stages"] if stage[1]} == {
        "lidar_d", "mapper_d", "planner_d", "optimizer_d", "base_d"}
    assert view(run.folder).request("GET", "/") == (200, report.encode())
    (run.folder / "report.html").unlink()
    assert view(run.folder).request("GET", "/") == (200, report.encode())


def test_an_interrupted_run_is_shown_from_its_log(live, view):
    run = live("sim", "--speed", 10)
    run.bus_folder()
    log = run.folder / "run.mcap"
    harness.wait_until(lambda: log.exists() and log.stat().st_size > 60000)
    run.process.kill()
    run.process.wait()
    log.write_bytes(log.read_bytes()[:-7])
    page = view(run.folder)
    parts = viewer.last_parts(viewer.frames_of(page.request("GET", "/")[1].decode()))
    assert parts["summary"]["outcome"] == "interrupted"
    assert has_a_map(parts) and viewer.cells_of(parts)
    assert page.request("POST", "/stop")[0] == 404
    page.stop()


def test_a_bad_or_busy_port_is_refused_before_anything_is_lost(tmp_path):
    (tmp_path / "report.html").write_text("an earlier run")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for place, words in ((taken.getsockname()[1], "already in use"), (65536, "not a port"),
                             ("80a", "not a port"), ("", "not a port"), ("a:b:80", "not an IP")):
            for command in (["sim", "--out", tmp_path, "--force", f"--view={place}"],
                            ["view", tmp_path, f"--port={place}"]):
                assert words in harness.gradex(*command, status=2).stderr
    assert os.listdir(tmp_path) == ["report.html"]


@pytest.mark.parametrize("arguments, words", [
    ([], "no run is live"), (["nowhere"], "cannot open nowhere"), (["."], "has no report.html"),
    (["notes.txt"], "notes.txt"), ([".", "--set", "lidar.fov_deg=90"], "only view.token")])
def test_view_says_what_is_wrong(tmp_path, arguments, words):
    (tmp_path / "notes.txt").write_text("not a log")
    result = harness.gradex("view", *arguments, "--port", 0, status=2, cwd=tmp_path,
                            env={**os.environ, "GRADEX_RUNTIME_DIR": str(tmp_path)[:60]})
    assert words in result.stderr and "the view is at" not in result.stderr
