"""A stage on another computer, played by a process on loopback."""
import contextlib
import subprocess
import sys

import msgpack
import pytest
import zmq

import faults
import harness
import relay
import worlds


@pytest.fixture
def keys(tmp_path):
    harness.gradex("keys", tmp_path / "keys")
    return tmp_path / "keys"


def fields_of(path):
    lines = path.read_text().splitlines()[1:]
    return {name: value.strip("'").encode() for name, value in (x.split(": ") for x in lines)}


@contextlib.contextmanager
def started(*command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_keys_are_private_and_never_replaced_unasked(keys):
    before = (keys / "robot.key").read_text()
    assert [path.stat().st_mode & 0o777 for path in keys.iterdir()] == [0o600, 0o600]
    assert "--force" in harness.gradex("keys", keys, status=2).stderr
    assert (keys / "robot.key").read_text() == before
    harness.gradex("keys", keys, "--force")
    assert (keys / "robot.key").read_text() != before


def test_a_bad_listener_is_refused_before_anything_starts(keys, tmp_path):
    (keys / "cut.key").write_bytes((keys / "robot.key").read_bytes()[:-12] + b"'")
    busy_port, listeners = relay.listen_on_pair()
    for flags, words in [(("--listen", "0.0.0.0:7400"), "gradex keys"),
                         (("--listen", "robot"), "HOST:PORT"),
                         (("--listen", busy_port), "in use"),
                         (("--key", keys / "robot.key"), "--listen"),
                         (("--listen", 7400, "--key", keys / "stage.key"), "use robot.key"),
                         (("--listen", 7400, "--key", keys / "cut.key"), "not a valid key")]:
        assert words in harness.gradex("sim", *flags, "--out", tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()
    for listener in listeners:
        listener.close()


def test_the_robot_stops_while_the_link_is_cut_and_then_goes_on(live, keys, tmp_path):
    """The corridor is long enough that the cut may come at any moment."""
    port = relay.free_port_pair()
    run = live("sim", *faults.corridor(tmp_path, 200), "--speed", 5, "--stage", "optimizer_d=none",
               "--listen", port, "--key", keys / "robot.key")
    client = run.client("drive", "progress", "truth")
    with contextlib.closing(relay.Relay(port)) as link, \
            started(harness.BIN / "optimizer_d", "--bus", f"tcp://127.0.0.1:{link.port}",
                    "--key", keys / "stage.key") as optimizer:
        client.wait_for("drive", lambda drive: drive["speed_mps"] > faults.FULL_SPEED_MPS)
        link.cut = True
        cut_ns = client.wait_for("progress", lambda p: "optimizer_d" in p["reason"])["stamp_ns"]
        stood_m = [client.wait_for("truth", lambda t: t["stamp_ns"] > cut_ns + after_ns)
                   ["distance_m"] for after_ns in (1e9, 5e9)]
        assert stood_m[0] == stood_m[1]
        link.cut = False
        client.wait_for("truth", lambda truth: truth["distance_m"] > stood_m[1] + 2)
        client.publish("control", command="stop")
        results = run.finish()
        assert optimizer.wait(harness.PATIENCE_S) == 0
    assert results.summary["outcome"] == "stopped" and results.summary["collisions"] == 0
    assert results.summary["unreachable"] == []
    assert "optimizer_d is silent" in results.stderr and "optimizer_d is back" in results.stderr
    assert len(link.carried) > 10000 and b"stamp_ns" not in link.carried


def test_remote_stages_get_the_runs_settings(live, keys, tmp_path):
    port = relay.free_port_pair()
    run = live("sim", worlds.two_rooms(tmp_path), "--set", "mission.time_limit_s=3",
               "--stage", "planner_d=none", "--stage", "optimizer_d=none",
               "--listen", port, "--key", keys / "robot.key")
    env = {**run.env, "GRADEX_BUS": f"tcp://localhost:{port}", "GRADEX_KEY": keys / "stage.key"}
    with started(harness.BIN / "planner_d", env=env) as planner, \
            started(sys.executable, "-B", harness.ROOT / "tools/examples/optimizer.py",
                    env=env) as optimizer:
        assert run.finish().summary["outcome"] == "time_limit"
        assert planner.wait(harness.PATIENCE_S) == optimizer.wait(harness.PATIENCE_S) == 0


def knock(context, kind, port, key):
    """A socket that has tried its handshake, and whether that succeeded."""
    socket = context.socket(kind)
    if key:
        socket.curve_publickey, socket.curve_secretkey, socket.curve_serverkey = (
            key[name] for name in ("public_key", "secret_key", "peer_key"))
    events = socket.get_monitor_socket(
        zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | zmq.EVENT_HANDSHAKE_FAILED_AUTH)
    socket.connect(f"tcp://127.0.0.1:{port}")
    assert events.poll(harness.PATIENCE_S * 1000)
    event = int.from_bytes(events.recv_multipart()[0][:2], sys.byteorder)
    socket.disable_monitor()
    events.close()
    return socket, event == zmq.EVENT_HANDSHAKE_SUCCEEDED


def test_without_the_right_key_a_client_can_neither_read_nor_drive(live, keys, tmp_path):
    port = relay.free_port_pair()
    run = live("sim", "--speed", 5, "--listen", port, "--key", keys / "robot.key")
    client = run.client("control", "odom")
    client.wait_for("odom")
    harness.gradex("keys", tmp_path / "other")
    right, other = fields_of(keys / "stage.key"), fields_of(tmp_path / "other/stage.key")
    context, readers = zmq.Context(), []
    context.linger = 0
    for key in None, other, {**other, "peer_key": right["peer_key"]}, right:
        (writer, writes), (reader, reads) = (knock(context, zmq.XPUB, port, key),
                                             knock(context, zmq.SUB, port + 1, key))
        assert writes == reads == (key is right)
        reader.subscribe("")
        readers.append((reader, writer))
        assert not writes or writer.recv()
        writer.send_multipart([b"control\0", msgpack.packb(
            {"stamp_ns": 0, "seq": 1, "command": "pause", "reason": str(key is right)})])
    assert client.wait_for("control")["reason"] == "True"
    assert readers[-1][0].poll(harness.PATIENCE_S * 1000)
    assert not any(reader.poll(0) for reader, _ in readers[:-1])
    context.destroy()
    result = subprocess.run([harness.BIN / "optimizer_d", "--bus", f"tcp://127.0.0.1:{port}",
                             "--key", tmp_path / "other/stage.key"], capture_output=True, text=True)
    assert result.returncode == 2 and "refuses the connection" in result.stderr
