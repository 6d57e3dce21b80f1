"""The bus client and the occupancy grid that both examples use. See docs/stages.md."""
import math
import os
import random
from typing import Any, Iterator

import msgpack
import zmq

Message = dict[str, Any]
Cell = tuple[int, int]

TILE_EDGE = 16  # the map is sent in square tiles with this many cells on a side
TILE_CELLS = TILE_EDGE * TILE_EDGE


def read_pairs(text: str) -> dict[str, str]:
    """Parses the `key: value` lines of the settings or of a key file."""
    pairs = (line.partition(": ") for line in text.splitlines())
    return {key: value.strip("' ") for key, _, value in pairs}


def connect(kind: int, side: str) -> Any:
    """Opens a ZeroMQ socket to the "in" or "out" side of the bus that GRADEX_BUS names."""
    socket, bus = zmq.Context.instance().socket(kind), os.environ["GRADEX_BUS"]
    socket.linger = 200
    if not bus.startswith("tcp://"):
        socket.connect(f"ipc://{bus}/{side}")
        return socket
    if "GRADEX_KEY" in os.environ:
        with open(os.environ["GRADEX_KEY"], encoding="utf-8-sig") as file:
            key = read_pairs(file.read())
        socket.curve_publickey = key["public_key"].encode()
        socket.curve_secretkey = key["secret_key"].encode()
        socket.curve_serverkey = key["peer_key"].encode()
    host, port = bus.rsplit(":", 1)
    socket.connect(f"{host}:{int(port) + (side == 'out')}")
    return socket


class Stage:
    """Joins the bus as the stage `name`, receives the settings and subscribes to `topics`."""

    def __init__(self, name: str, *topics: str) -> None:
        self.name, token = name, random.getrandbits(60)
        self.sent: dict[str, int] = {}
        self.restored: list[tuple[str, Message]] = []
        self.sender, self.receiver = connect(zmq.XPUB, "in"), connect(zmq.SUB, "out")
        self.sender.recv()  # wait until the bus has subscribed to this socket
        self.subscribe("restore", "welcome", f"hello.{token}")
        while not self.receive()[0].startswith("hello."):
            pass
        self.publish("join", 0, stage=name, token=token, wants_settings=True)
        while True:
            while not self.receiver.poll(1000):  # the launcher may not have started yet
                self.publish("join", 0, stage=name, token=token, wants_settings=True)
            topic, message = self.receive()
            if topic == "restore" and message["token"] == token and message["topic"]:
                self.restored.append((message["topic"], msgpack.unpackb(message["payload"])))
            elif topic == "welcome" and message["token"] == token:
                break
        self.settings = read_pairs(message["settings"])
        self.subscribe(*topics, "watch", f"tick.{name}")

    def subscribe(self, *topics: str) -> None:
        """Subscribes to topics. The final NUL byte prevents a match on a prefix."""
        for topic in topics:
            self.receiver.subscribe(topic + "\0")

    def receive(self) -> tuple[str, Message]:
        """Waits for the next message, and returns its topic and fields."""
        topic, payload = self.receiver.recv_multipart()
        return topic[:-1].decode(), msgpack.unpackb(payload)

    def publish(self, topic: str, stamp_ns: int, **fields: Any) -> None:
        """Sends a message with the next sequence number of its topic."""
        self.sent[topic] = self.sent.get(topic, 0) + 1
        payload = msgpack.packb({"stamp_ns": stamp_ns, "seq": self.sent[topic], **fields})
        self.sender.send_multipart([topic.encode() + b"\0", payload])

    def rounds(self) -> Iterator[list[tuple[str, Message]]]:
        """Yields the input messages of each processing cycle, until the run ends.
        The caller must publish its results before it asks for the next cycle."""
        inbox, lockstep = self.restored, False
        while True:
            tick = -1
            if self.receiver.poll(100):
                topic, message = self.receive()
                if topic == "watch" and message["over"]:
                    return
                if topic.startswith("tick."):
                    tick, lockstep = message["tick"], True
                elif topic not in ("watch", "restore", "welcome"):
                    inbox.append((topic, message))
            if tick > 0 or not (lockstep or self.receiver.poll(0)):
                yield inbox
                inbox = []
            elif tick < 0:
                continue
            self.publish("done", 0, stage=self.name, tick=tick)


class Map:
    """An occupancy grid. Points are complex numbers, x + iy, in metres in the map frame."""

    def __init__(self) -> None:
        self.resolution_m = 0.05
        self.tiles: dict[Cell, tuple[bytes, bytes]] = {}

    def take(self, message: Message) -> None:
        """Applies a message of the topic `map`."""
        self.resolution_m = message["resolution_m"]
        if message.get("reset"):
            self.tiles.clear()
        for i, tile in enumerate(zip(message["tile_x"], message["tile_y"])):
            part = slice(TILE_CELLS * i, TILE_CELLS * (i + 1))
            self.tiles[tile] = message["log_odds"][part], message["boundariness"][part]

    def cells(self) -> Iterator[tuple[Cell, int, float]]:
        """Yields each cell, its log-odds in units of 1/32 and its boundariness from 0 to 1."""
        for (x, y), (log_odds, boundariness) in self.tiles.items():
            for i, odds in enumerate(memoryview(log_odds).cast("b")):
                row, column = divmod(i, TILE_EDGE)
                yield (TILE_EDGE * x + column, TILE_EDGE * y + row), odds, boundariness[i] / 255

    def cell_at(self, point: complex) -> Cell:
        """Returns the cell that contains a point."""
        size_m = self.resolution_m
        return math.floor(point.real / size_m), math.floor(point.imag / size_m)

    def centre(self, cell: Cell) -> complex:
        """Returns the centre of a cell."""
        return complex(cell[0] + 0.5, cell[1] + 0.5) * self.resolution_m

    def floor(self, clearance_m: float) -> tuple[set[Cell], set[Cell]]:
        """Returns all free cells, and those at least `clearance_m` from every occupied cell."""
        radius = clearance_m / self.resolution_m
        span = range(-int(radius), int(radius) + 1)
        disc = [(i, j) for i in span for j in span if math.hypot(i, j) < radius]
        known = [(cell, odds) for cell, odds, _ in self.cells() if odds]
        free = {cell for cell, odds in known if odds < 0}
        inflated = {(x + i, y + j) for (x, y), odds in known if odds > 0 for i, j in disc}
        return free, free - inflated
