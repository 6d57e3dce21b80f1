"""Small worlds, drawn from rectangles (x0, y0, x1, y1) in metres."""
import json

import numpy

CELL_M = 0.05


def draw(floor, solid=(), cell_m=CELL_M):
    """The image, top row first. Its lower left corner is the world's origin."""
    def cells(metres):
        return round(metres / cell_m)

    image = numpy.zeros((cells(max(r[3] for r in floor)), cells(max(r[2] for r in floor))), "u1")
    for rectangles, grey in (floor, 254), (solid, 0):
        for x0, y0, x1, y1 in rectangles:
            image[cells(y0):cells(y1), cells(x0):cells(x1)] = grey
    return image[::-1]


def world(folder, floor, solid=(), obstacles=(), cell_m=CELL_M, **keys):
    """Writes world.yaml and its image, and returns the path of the former. `keys` are further keys
    of that file, such as `people`."""
    image = draw(floor, solid, cell_m)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "world.pgm").write_bytes(b"P5\n%d %d\n255\n" % image.shape[::-1] + image.tobytes())
    path = folder / "world.yaml"
    path.write_text(f"image: world.pgm\nresolution: {cell_m}\norigin: [0, 0, 0]\n"
                    + "".join(f"{key}: {json.dumps(value)}\n" for key, value in
                              {"obstacles": list(obstacles), **keys}.items()))
    return path


def two_rooms(folder, obstacles=()):
    """6 x 3 m with a doorway at (3, 0.9); takes about half a minute of robot time."""
    return world(folder, [(0, 0, 6, 3)], [(2.95, 0, 3.05, 0.5), (2.95, 1.3, 3.05, 3)], obstacles)
