#!/usr/bin/python3 -B
"""An example optimiser: smooths each route and bends it towards the frontier.

    gradex sim --stage optimizer_d=tools/examples/optimizer.py

It minimises the sum of squared segment lengths minus a gain, by gradient descent with an analytic
gradient. This is a simplified form of the paper's equation 15. Points are complex numbers, x + iy,
in metres in the map frame.
"""
import math

from stage import Map, Message, Stage

SPACING_M = 0.4
MARGIN_M = 0.09  # clearance in addition to the robot's radius
GAIN_WIDTH_M = 1.0  # the width of the Gaussian with which a boundary cell attracts a view-point
GAIN_WEIGHT = 0.001
MIN_BOUNDARINESS = 0.5  # cells above this count as boundary cells
MAX_TARGETS = 100  # the boundary cells are subsampled to this number, for speed
STEP_SIZE = 0.2
ITERATIONS = 10


def subdivide(route: Message) -> tuple[list[complex], list[float]]:
    """Returns points at most SPACING_M apart. A new point has the yaw of the one before it."""
    corners = [complex(x, y) for x, y in zip(route["x"], route["y"])]
    points: list[complex] = []
    yaws: list[float] = []
    for i, (start, end) in enumerate(zip(corners, corners[1:] + corners[-1:])):
        count = max(math.ceil(abs(end - start) / SPACING_M), 1)
        points += [start + (end - start) * k / count for k in range(count)]
        yaws += route.get("yaw", [])[i:i + 1] * count
    return points, yaws


def length_m(points: list[complex]) -> float:
    return sum(abs(end - start) for start, end in zip(points, points[1:]))


class Problem:
    """The objective and the collision test for one map."""

    def __init__(self, grid: Map, clearance_m: float) -> None:
        self.map = grid
        self.clear = grid.floor(clearance_m)[1]
        boundary = [cell for cell, _, value in grid.cells() if value > MIN_BOUNDARINESS]
        stride = len(boundary) // MAX_TARGETS + 1
        self.targets = [grid.centre(cell) for cell in boundary[::stride]]

    def gain(self, point: complex) -> tuple[float, complex]:
        """Returns a Gaussian-weighted count of the nearby boundary cells, and its gradient."""
        offsets = [target - point for target in self.targets]
        weights = [math.exp(-abs(offset) ** 2 / GAIN_WIDTH_M ** 2) for offset in offsets]
        direction = sum(weight * offset for weight, offset in zip(weights, offsets))
        return sum(weights), 2 * direction / GAIN_WIDTH_M ** 2

    def cost(self, before: complex, point: complex, after: complex) -> float:
        """Returns the part of the objective that depends on one view-point."""
        smoothness = abs(point - before) ** 2 + abs(after - point) ** 2
        return smoothness - GAIN_WEIGHT * self.gain(point)[0]

    def is_clear(self, start: complex, end: complex) -> bool:
        """Tests a segment for collisions at every half cell."""
        count = math.ceil(2 * abs(end - start) / self.map.resolution_m) + 1
        return all(self.map.cell_at(start + (end - start) * k / count) in self.clear
                   for k in range(count + 1))

    def improved(self, before: complex, point: complex, after: complex) -> complex:
        """Takes one gradient step, if that lowers the cost and keeps the clearance."""
        gradient = 2 * (2 * point - before - after) - GAIN_WEIGHT * self.gain(point)[1]
        moved = point - STEP_SIZE * gradient
        better = self.cost(before, moved, after) < self.cost(before, point, after)
        clear = self.is_clear(before, moved) and self.is_clear(moved, after)
        return moved if better and clear else point


def publish_path(stage: Stage, grid: Map, route: Message) -> None:
    """Every route needs a path, even an empty route: the planner sends one to stop the robot."""
    points, yaws = subdivide(route)
    route_length_m = length_m(points)
    problem = Problem(grid, float(stage.settings["robot.radius_m"]) + MARGIN_M)
    for _ in range(0 if route.get("fixed") else ITERATIONS):
        for i in range(1, len(points) - 1):
            points[i] = problem.improved(*points[i - 1:i + 2])
    stage.publish("path", route["stamp_ns"], id=route["id"], x=[point.real for point in points],
                  y=[point.imag for point in points], yaw=yaws, length_m=length_m(points),
                  route_length_m=route_length_m)


def main() -> None:
    stage, grid = Stage("optimizer_d", "map", "route"), Map()
    for inputs in stage.rounds():
        for topic, message in inputs:
            if topic == "map":
                grid.take(message)
        routes = [message for topic, message in inputs if topic == "route"]
        if routes:
            publish_path(stage, grid, routes[-1])


if __name__ == "__main__":
    main()
