"""Running the real programs, and listening to their bus."""
import csv
import ctypes
import json
import os
import pathlib
import shlex
import shutil
import subprocess
import tempfile
import time

import msgpack
import pytest
import zmq

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("GRADEX_BUILD", "build")
BIN = BUILD / "bin"
EMULATOR = shlex.split(os.environ.get("GRADEX_EMULATOR", ""))
SANITIZED = BUILD.name == "sanitize"
PATIENCE_S = 240  # only ever reached by a test that has failed
DATA = ROOT / os.environ.get("GRADEX_DATA", "../shared/data")


def data(relative):
    """A path in the public data sets; skips the test without it."""
    path = DATA / relative
    if not path.exists():
        pytest.skip(f"needs GRADEX_DATA/{relative}")
    return path


def on_one_core():
    """A prefix for a command that runs in lockstep. Its processes take turns, so one core is
    enough. On a busy machine it is also several times faster, because no turn waits for another
    core to become free. The core is the one that the kernel has chosen for the caller."""
    return ["taskset", "--cpu-list", str(ctypes.CDLL(None).sched_getcpu())]


def gradex(*arguments, status=0, **options):
    words = list(map(str, arguments))
    lockstep = words[:1] in (["sim"], ["replay"]) and not {"--speed", "--serial"} & set(words)
    result = subprocess.run([*(on_one_core() if lockstep else []), *EMULATOR, BIN / "gradex",
                             *words], capture_output=True, text=True, errors="replace",
                            timeout=PATIENCE_S, **options)
    assert result.returncode == status, result.stderr
    return result


def settings(values):
    """Flags for a dict such as {"lidar.fov_deg": 90}."""
    return [word for key, value in values.items() for word in
            ("--set", f"{key}={value if isinstance(value, str) else json.dumps(value)}")]


class Results:
    """What a run left in its folder."""

    def __init__(self, folder, stderr=""):
        self.folder = folder
        self.stderr = stderr
        self.summary = json.loads((folder / "summary.json").read_text())

    def track(self, name="truth.csv"):
        """Rows of (t, x, y, yaw)."""
        with open(self.folder / name) as rows:
            return [tuple(map(float, row)) for row in list(csv.reader(rows))[1:]]

    def warnings(self):
        """The run's warnings, as {code: text}."""
        return {warning["code"]: warning["text"] for warning in self.summary["warnings"]}

    def assert_explored(self, coverage=0.99, warnings=()):
        """`warnings` are the codes that the run must have; it may have no others.

        `overloaded` is exempt: in real time it depends on the machine that runs the tests.
        """
        summary = self.summary
        assert summary["outcome"] == "complete", summary
        assert summary["coverage"] >= coverage, summary
        assert summary["wrong_cells"] <= 0.01, summary
        assert summary["collisions"] == 0, summary
        assert summary["home_error_m"] <= 0.25, summary
        assert set(self.warnings()) - {"overloaded"} == set(warnings), summary


def sim(folder, *arguments, status=0):
    return Results(folder, gradex("sim", *arguments, "--out", folder, status=status).stderr)


def in_process(folder, world, start, values=None, seed=1):
    """The same run as sim() with all stages in one process, which is several times cheaper. It
    leaves the same files but for the log and the report."""
    gradex("bench", "one", world, "--name", "world", "--start", ",".join(map(str, start)),
           "--seed", seed, "--keep", folder, *settings(values or {}))
    return Results(folder / f"world-default-{seed}")


class Client:
    """On the bus at `folder`, with its subscriptions in force once it is made."""

    def __init__(self, folder, *topics):
        self.context = zmq.Context()
        self.sender = self.context.socket(zmq.XPUB)
        self.receiver = self.context.socket(zmq.SUB)
        for socket, side in (self.sender, "in"), (self.receiver, "out"):
            socket.rcvtimeo = PATIENCE_S * 1000
            socket.rcvhwm = 0
            socket.reconnect_ivl = 5
            socket.connect(f"ipc://{folder}/{side}")
        self.sender.recv()
        hello = f"hello.{os.getpid()}.{id(self)}"
        for topic in (*topics, hello):
            self.receiver.subscribe(topic + "\0")
        self.wait_for(hello)
        self.sent = 0

    def receive(self):
        topic, payload = self.receiver.recv_multipart()
        return topic[:-1].decode(), msgpack.unpackb(payload)

    def wait_for(self, topic, condition=lambda message: True):
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            name, message = self.receive()
            if name == topic and condition(message):
                return message
        pytest.fail(f"no such {topic} message came")

    def publish(self, topic, stamp_ns=0, **fields):
        self.sent += 1
        self.publish_bytes(topic, msgpack.packb({"stamp_ns": stamp_ns, "seq": self.sent, **fields}))

    def publish_bytes(self, topic, payload):
        self.sender.send_multipart([topic.encode() + b"\0", payload])

    def close(self):
        self.context.destroy(linger=200)


def wait_until(condition):
    """For what has no event to wait on, such as a file or someone else's child."""
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return result


class LiveRun:
    """`gradex ARGUMENTS --out FOLDER` in the background. Other commands find it through `env`."""

    def __init__(self, folder, *arguments, env=None, stderr=None):
        self.folder = folder
        self.runtime = pathlib.Path(tempfile.mkdtemp(prefix="gx"))  # socket paths must be short
        self.env = {**os.environ, "GRADEX_RUNTIME_DIR": str(self.runtime), **(env or {})}
        self.log = folder.with_suffix(".stderr")
        self.clients = []
        with open(self.log, "w") as log:
            self.process = subprocess.Popen(
                [*EMULATOR, BIN / "gradex", *map(str, arguments), "--out", folder],
                stderr=stderr or log, env=self.env)

    def bus_folder(self):
        def find():
            assert self.process.poll() is None, self.log.read_text()
            return next(self.runtime.glob("*/*/out"), None)
        return wait_until(find).parent

    def client(self, *topics):
        self.clients.append(Client(self.bus_folder(), *topics))
        return self.clients[-1]

    def children(self):
        """The launcher's processes, as {name: pid}."""
        found = {}
        for stat in pathlib.Path("/proc").glob("[0-9]*/stat"):
            try:
                head, tail = stat.read_text().rsplit(")", 1)
            except OSError:
                continue
            if int(tail.split()[1]) == self.process.pid:
                found[head.split("(", 1)[1]] = int(stat.parent.name)
        return found

    def finish(self, status=0):
        assert self.process.wait(PATIENCE_S) == status, self.log.read_text()
        return Results(self.folder, self.log.read_text())

    def close(self):
        for client in self.clients:
            client.close()
        self.process.kill()
        self.process.wait()
        shutil.rmtree(self.runtime, ignore_errors=True)
