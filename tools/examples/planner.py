#!/usr/bin/python3 -B
"""An example planner: drives to the nearest frontier until none is left, and then home.

    gradex sim --stage planner_d=tools/examples/planner.py

This is frontier-based exploration (Yamauchi 1997). Points are complex numbers, x + iy, in metres in
the map frame. It does not plan around keep-out zones; base_d stops at them. It meets the duties
that docs/stages.md lists: the commands, the time limit and the return home.
"""
import collections
from typing import Callable, Optional

from stage import Cell, Map, Message, Stage

MARGIN_M = 0.08  # clearance in addition to the robot's radius
NEAR_M = 0.2  # points closer than this count as the same position
PROGRESS_TIMEOUT_NS = 3_000_000_000  # plan again if base_d reports nothing for this long
START_DELAY_NS = 1_000_000_000  # one scan is too little to plan on, so wait for a few
MIN_UNKNOWN_NEIGHBOURS = 3  # of a frontier cell
CELLS_PER_WAYPOINT = 3
NEIGHBOURS = (1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)


class Planner:
    def __init__(self) -> None:
        self.stage = Stage("planner_d", "map", "pose", "progress", "control")
        self.map = Map()
        self.robot = 0j
        self.home: Optional[complex] = None
        self.visited_goals: list[complex] = []
        self.state, self.outcome, self.reason, self.plans = "exploring", "", "", 0
        self.paused = self.stage.settings["mission.start_paused"] == "true"
        self.elapsed_s = 0.0  # the time that counts towards the time limit
        self.stamp_ns, self.route_id, self.busy_until_ns = 0, -1, 0

    def on_message(self, topic: str, message: Message) -> None:
        """Updates the planner's state from one input message."""
        if topic == "map":
            self.map.take(message)
        elif topic == "pose":
            if self.home is not None and self.stamp_ns and not self.paused:
                self.elapsed_s += (message["stamp_ns"] - self.stamp_ns) / 1e9
            self.robot, self.stamp_ns = complex(message["x"], message["y"]), message["stamp_ns"]
        elif topic == "progress" and message["id"] == self.route_id:
            busy = message["state"] in ("following", "waiting")
            self.busy_until_ns = message["stamp_ns"] + PROGRESS_TIMEOUT_NS if busy else 0
        elif topic == "control" and self.state != "done":
            self.on_command(message["command"], message.get("reason", ""))
        elif topic == "mission":  # this stage's last message, restored after a restart
            self.home = complex(message["home_x"], message["home_y"])
            self.outcome, self.reason = message["outcome"], message["reason"]
            self.plans, self.elapsed_s = message["plans"], message["elapsed_s"]
            self.paused = message["state"] == "paused"
            if self.outcome:
                self.state = "done" if message["state"] == "done" else "returning"

    def on_command(self, command: str, reason: str) -> None:
        """Obeys a `control` message. base_d sends `home` when the battery is low."""
        if command in ("pause", "resume", "home", "stop"):
            self.paused = command == "pause"
        if command == "home" and self.state == "exploring":
            self.end_exploring("stopped", reason or "sent home on request", go_home=True)
        elif command == "stop":
            self.end_exploring("stopped", reason or "stopped on request", go_home=False)

    def end_exploring(self, outcome: str, reason: str, go_home: Optional[bool] = None) -> None:
        """Starts the way home or ends the run. By default, mission.return_home decides which."""
        if go_home is None:
            go_home = self.stage.settings["mission.return_home"] == "true"
        self.state = "returning" if go_home else "done"
        self.outcome, self.reason, self.busy_until_ns = outcome, reason, 0

    def search(self, passable: set[Cell], is_goal: Callable[[Cell], bool]) -> list[complex]:
        """Returns a route to the nearest goal by breadth-first search, or [] if there is none."""
        start = self.map.cell_at(self.robot)
        parent, queue = {start: start}, collections.deque([start])
        while queue:
            cell = queue.popleft()
            if is_goal(cell):
                cells = [cell]
                while cells[-1] != start:
                    cells.append(parent[cells[-1]])
                waypoints = reversed(cells[::CELLS_PER_WAYPOINT])
                return [self.robot] + [self.map.centre(cell) for cell in waypoints]
            for step in NEIGHBOURS:
                neighbour = cell[0] + step[0], cell[1] + step[1]
                if neighbour in passable and neighbour not in parent:
                    parent[neighbour] = cell
                    queue.append(neighbour)
        return []

    def plan(self, home: complex) -> None:
        """Publishes a route to the nearest frontier, or to home if no frontier is left."""
        free, clear = self.map.floor(float(self.stage.settings["robot.radius_m"]) + MARGIN_M)
        # The robot and its home may be closer to a wall than the clearance allows.
        passable = clear | {cell for cell in free if min(
            abs(self.map.centre(cell) - point) for point in (self.robot, home)) < NEAR_M}

        def is_frontier(cell: Cell) -> bool:
            unknown = sum((cell[0] + i, cell[1] + j) not in free for i, j in NEIGHBOURS)
            return cell in clear and unknown >= MIN_UNKNOWN_NEIGHBOURS and all(
                abs(self.map.centre(cell) - point) > NEAR_M for point in self.visited_goals)

        route = self.search(passable, is_frontier) if self.state == "exploring" else []
        if not route and self.state == "exploring":
            self.end_exploring("complete", "")
        if self.state == "returning" and abs(self.robot - home) > NEAR_M:
            route = self.search(passable, lambda cell: cell == self.map.cell_at(home))
            if not route:
                self.outcome, self.reason = "fault", "there is no way home"
        self.state = self.state if route else "done"
        self.visited_goals += route[-1:]
        self.plans += 1
        self.route_id = self.stamp_ns // 1_000_000
        self.busy_until_ns = self.stamp_ns + PROGRESS_TIMEOUT_NS
        self.stage.publish("route", self.stamp_ns, id=self.route_id,
                           x=[point.real for point in route], y=[point.imag for point in route])

    def run(self) -> None:
        """Processes messages until the run ends, and publishes the mission state for each pose."""
        for inputs in self.stage.rounds():
            for topic, message in inputs:
                self.on_message(topic, message)
            if not self.map.tiles or all(topic != "pose" for topic, _ in inputs):
                continue
            if self.home is None:
                self.home, self.busy_until_ns = self.robot, self.stamp_ns + START_DELAY_NS
            time_limit_s = float(self.stage.settings["mission.time_limit_s"])
            if self.state == "exploring" and 0 < time_limit_s <= self.elapsed_s:
                self.end_exploring("time_limit", "the time limit was reached")
            if self.state != "done" and not self.paused and self.stamp_ns >= self.busy_until_ns:
                self.plan(self.home)
            self.stage.publish("mission", self.stamp_ns,
                               state="paused" if self.paused else self.state,
                               outcome=self.outcome, reason=self.reason, elapsed_s=self.elapsed_s,
                               plans=self.plans, home_x=self.home.real, home_y=self.home.imag)


if __name__ == "__main__":
    Planner().run()
