"""Reads a run's map.yaml and map.pgm as map_server would, with none of the product's code."""
import json
import re

import numpy

OCCUPIED, UNKNOWN, FREE = 0, 205, 254


class SavedMap:
    def __init__(self, folder):
        keys = dict(re.findall(r"^(\w+): (.*)$", (folder / "map.yaml").read_text(), re.M))
        self.cell_m = float(keys["resolution"])
        left, bottom, yaw = json.loads(keys["origin"])
        assert yaw == 0
        image = (folder / "map.pgm").read_bytes()
        header = re.match(rb"P5\s(?:#.*\n)*(\d+) (\d+)\s255\s", image)
        width, height = map(int, header.groups())
        self.greys = numpy.frombuffer(image[header.end():], "u1").reshape(height, width)[::-1]
        self.x, self.y = numpy.meshgrid(left + (numpy.arange(width) + 0.5) * self.cell_m,
                                        bottom + (numpy.arange(height) + 0.5) * self.cell_m)

    def inside(self, x0, y0, x1, y1):
        """The greys of the cells whose centres lie in the rectangle."""
        return self.greys[(x0 <= self.x) & (self.x <= x1) & (y0 <= self.y) & (self.y <= y1)]

    def occupied(self, *rectangle):
        """The number of occupied cells in the rectangle."""
        return int((self.inside(*rectangle) == OCCUPIED).sum())

    def free_fraction(self, *rectangle):
        return (self.inside(*rectangle) == FREE).mean()

    def widest_gap_m(self, x, y0, y1, tolerance_m=0.15):
        """The longest stretch with no occupied cell along a wall from (x, y0) to (x, y1)."""
        near = (self.greys == OCCUPIED) & (abs(self.x - x) <= tolerance_m)
        ys = sorted(y for y in self.y[near] if y0 < y < y1)
        return max(numpy.diff([y0, *ys, y1]))
