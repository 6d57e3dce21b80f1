"""Scores a run's map and trajectory against the true walls and poses.

From a shell: map_score.py TRUTH RUN_DIR...
TRUTH is the .npz that flawed_bag.py saves beside its bag, or recordings/made_truth.csv.
"""
import dataclasses
import json
import pathlib
import sys

import numpy

from saved_map import OCCUPIED, SavedMap

WRONG_M = 0.10  # an occupied cell further than this from every wall is wrong
MAX_WRONG_SHARE, MAX_ERROR_M = 0.01, 0.08


def outline(*corners):
    """A closed polygon's walls, each as (x0, y0, x1, y1)."""
    return [(*a, *b) for a, b in zip(corners, corners[1:] + corners[:1])]


def box(x0, y0, x1, y1):
    return outline((x0, y0), (x1, y0), (x1, y1), (x0, y1))


@dataclasses.dataclass
class Truth:
    walls: numpy.ndarray
    times: numpy.ndarray
    poses: numpy.ndarray  # of the axle; the yaw does not wrap
    lag_s: float = 0.0  # the scans are stamped this late

    def at(self, times):
        return numpy.stack([numpy.interp(times, self.times, column) for column in self.poses.T], -1)

    def mirrored(self):
        return Truth(self.walls * (1, -1, 1, -1), self.times, self.poses * (1, -1, -1), self.lag_s)

    def save(self, path):
        numpy.savez(path, **dataclasses.asdict(self))


def made_truth(csv):
    """The truth of the made_*.bag recordings. `csv` is the path of their made_truth.csv."""
    rows = numpy.loadtxt(csv, delimiter=",", skiprows=1)
    walls = (outline((-1, -1.2), (7, -1.2), (7, 2), (5.6, 2), (5.6, 4.6), (2, 4.6), (2, 4), (-1, 4))
             + box(1, 1, 3.4, 2) + box(5.8, -0.2, 6.2, 0.3))
    return Truth(numpy.array(walls, float), rows[:, 0], rows[:, 1:])


@dataclasses.dataclass
class Score:
    wrong_share: float  # of the occupied cells
    error_m: float  # the largest of the trajectory, at the times that trajectory.csv gives
    error_at_true_time_m: float  # the same, if those times are the scans' late stamps
    occupied: int
    mirrored: bool
    warnings: list  # their codes

    @property
    def true(self):
        return self.wrong_share <= MAX_WRONG_SHARE and self.error_m <= MAX_ERROR_M


def wall_distances(points, walls):
    offsets, along = points[:, None] - walls[:, :2], walls[:, 2:] - walls[:, :2]
    shares = ((offsets * along).sum(axis=-1) / (along**2).sum(axis=-1)).clip(0, 1)
    return numpy.linalg.norm(offsets - shares[..., None] * along, axis=-1).min(axis=-1)


def score(folder, truth):
    """Scores against the truth or its mirror image, whichever fits better. Nothing is aligned."""
    saved = SavedMap(folder)
    cells = numpy.stack([saved.x, saved.y], axis=-1)[saved.greys == OCCUPIED]
    track = numpy.loadtxt(folder / "trajectory.csv", delimiter=",", skiprows=1, ndmin=2)
    times, positions = track[:, 0], track[:, 1:3]
    codes = [each["code"] for each in json.loads((folder / "summary.json").read_text())["warnings"]]

    def against(world, mirrored):
        wrong = (wall_distances(cells, world.walls) > WRONG_M).mean() if len(cells) else 1
        errors = [float(numpy.hypot(*(world.at(times - lag_s)[:, :2] - positions).T).max())
                  for lag_s in (0, world.lag_s)]
        return Score(float(wrong), *errors, len(cells), mirrored, codes)

    return min(against(truth, False), against(truth.mirrored(), True),
               key=lambda result: result.wrong_share)


if __name__ == "__main__":
    source = sys.argv[1]
    known = made_truth(source) if source.endswith(".csv") else Truth(**numpy.load(source))
    for name in sys.argv[2:]:
        result = score(pathlib.Path(name), known)
        print(f"{name}: {'true' if result.true else 'FALSE'}{', mirrored' * result.mirrored}; "
              f"{result.wrong_share:.1%} of {result.occupied} occupied cells wrong; "
              f"trajectory within {result.error_m:.3f} m; warnings: {' '.join(result.warnings)}")
