"""Draws the manual's pictures from the runs of the tutorial. Use `make pictures`.

usage: pictures.py GRADEX TUTORIAL_FOLDER IMAGE_FOLDER
"""
import base64
import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from PIL import Image, ImageDraw, ImageFont

Message = dict[str, Any]
Point = tuple[float, float]
Cells = dict[tuple[int, int], str]  # the colour of each known or frontier cell

TUTORIAL_RUNS = ["flat", "no-slam", "keep-out"]
TILE_EDGE = 16  # cells
FRONTIER_BOUNDARINESS = 128  # of 255: the default of planner.boundary_threshold
# The colours of the live view.
UNKNOWN, FREE, OCCUPIED, FRONTIER = "#d9dde3", "#ffffff", "#1c2430", "#12b0a8"
ROUTE, PATH, GOAL = "#ee7700", "#1560d8", "#ffd43b"
# A panel is drawn at twice its final size and then reduced, which smooths the lines.
PANEL_PX, TITLE_PX, GAP_PX = 960, 70, 24
MARGIN_M = 1.3  # around the route
MIN_ROUTE_M = 6.0  # a shorter route shows too little of the map


def read_log(gradex: str, run: Path, *topics: str) -> Iterator[Message]:
    lines = subprocess.check_output([gradex, "echo", *topics, "--log", str(run)]).splitlines()
    return (json.loads(line) for line in lines)


def typical_plan(gradex: str, run: Path) -> tuple[Message, Message]:
    """The route and the path with the median saving in distance, among the longer routes."""
    paths = [path for path in read_log(gradex, run, "path")
             if path["route_length_m"] >= MIN_ROUTE_M]
    paths.sort(key=lambda path: float(path["route_length_m"] - path["length_m"]))
    path = paths[len(paths) // 2]
    route = next(route for route in read_log(gradex, run, "route") if route["id"] == path["id"])
    return route, path


def cell_colour(log_odds: int, boundariness: int) -> str:
    """Both arguments are bytes of a `map` message; log_odds is in two's complement."""
    if log_odds == 0:
        return FRONTIER if boundariness >= FRONTIER_BOUNDARINESS else UNKNOWN
    return FREE if log_odds >= 128 else OCCUPIED


def map_at(gradex: str, run: Path, stamp_ns: int) -> tuple[Cells, float]:
    """The map as it was at that time, and its resolution in metres."""
    updates = [update for update in read_log(gradex, run, "map") if update["stamp_ns"] <= stamp_ns]
    cells: Cells = {}
    for update in updates:
        if update["reset"]:
            cells.clear()
        values = zip(base64.b64decode(update["log_odds"]), base64.b64decode(update["boundariness"]))
        for index, (log_odds, boundariness) in enumerate(values):
            tile, offset = divmod(index, TILE_EDGE ** 2)
            row, column = divmod(offset, TILE_EDGE)
            cell = (update["tile_x"][tile] * TILE_EDGE + column,
                    update["tile_y"][tile] * TILE_EDGE + row)
            cells[cell] = cell_colour(log_odds, boundariness)
    return cells, updates[-1]["resolution_m"]


class Panel:
    """A square picture of the map around a route."""

    def __init__(self, route: Message, cells: Cells, resolution_m: float) -> None:
        xs, ys = route["x"], route["y"]
        self.centre: Point = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
        edge_m: float = max(max(xs) - min(xs), max(ys) - min(ys)) + 2 * MARGIN_M
        self.px_per_m = PANEL_PX / edge_m
        self.image = Image.new("RGB", (PANEL_PX, TITLE_PX + PANEL_PX), UNKNOWN)
        self.pen = ImageDraw.Draw(self.image)
        self.font = ImageFont.truetype("Roboto-Regular.ttf", 34)
        for (i, j), colour in cells.items():
            self.pen.rectangle([self.pixel(i * resolution_m, (j + 1) * resolution_m),
                                self.pixel((i + 1) * resolution_m, j * resolution_m)], colour)

    def pixel(self, x: float, y: float) -> Point:
        return (PANEL_PX / 2 + (x - self.centre[0]) * self.px_per_m,
                TITLE_PX + PANEL_PX / 2 - (y - self.centre[1]) * self.px_per_m)

    def dot(self, centre: Point, radius: float, fill: str, outline: str) -> None:
        x, y = centre
        self.pen.ellipse([x - radius, y - radius, x + radius, y + radius], fill, outline, 3)

    def draw_plan(self, plan: Message, colour: str) -> None:
        points = [self.pixel(x, y) for x, y in zip(plan["x"], plan["y"])]
        self.pen.line(points, colour, 7, joint="curve")
        for point in points:
            self.dot(point, 8, FREE, colour)
        self.dot(points[0], 17, OCCUPIED, FREE)
        self.dot(points[-1], 15, GOAL, OCCUPIED)

    def draw_labels(self, title: str) -> None:
        self.pen.rectangle([0, 0, PANEL_PX, TITLE_PX], FREE)
        self.pen.text((0, 14), title, OCCUPIED, self.font)
        left, bottom = 30, TITLE_PX + PANEL_PX - 30
        right = left + self.px_per_m
        self.pen.rectangle([left - 12, bottom - 52, right + 12, bottom + 14], FREE)
        self.pen.line([left, bottom, right, bottom], OCCUPIED, 5)
        self.pen.text(((left + right) / 2, bottom - 12), "1 m", OCCUPIED, self.font, anchor="ms")


def route_beside_path(gradex: str, run: Path) -> Image.Image:
    route, path = typical_plan(gradex, run)
    cells, resolution_m = map_at(gradex, run, route["stamp_ns"])
    figure = Image.new("RGB", (2 * PANEL_PX + GAP_PX, TITLE_PX + PANEL_PX), FREE)
    sides = [("Route", route, ROUTE, path["route_length_m"], path["route_gain"]),
             ("Optimised path", path, PATH, path["length_m"], path["gain"])]
    for side, (name, plan, colour, length_m, gain) in enumerate(sides):
        panel = Panel(route, cells, resolution_m)
        panel.draw_plan(plan, colour)
        panel.draw_labels(f"{name}: {length_m:.1f} m, gain {gain:.1f}")
        figure.paste(panel.image, (side * (PANEL_PX + GAP_PX), 0))
    return figure.reduce(2)


def main(gradex: str, runs: Path, images: Path) -> None:
    for name in TUTORIAL_RUNS:
        shutil.copyfile(runs / name / "map.png", images / f"tutorial-{name}.png")
    route_beside_path(gradex, runs / "flat").save(images / "route-and-path.png", optimize=True)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
