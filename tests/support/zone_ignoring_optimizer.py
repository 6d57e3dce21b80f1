"""An optimizer_d of one KIND: `straight` cuts through anything unless the route is fixed, and
`astray` sends the robot to and fro in the first room, wherever it was meant to go."""
import os
import sys

import harness


def path_for(kind, route):
    x, y = route["x"], route["y"]
    if not x or (kind == "straight" and route["fixed"]):
        return x, y
    if kind == "straight":
        return [x[0], x[-1]], [y[0], y[-1]]
    return [x[0], 0.5 if x[0] > 1.5 else 2.5], [y[0], 2.5]


def main(kind):
    bus = harness.Client(os.environ["GRADEX_BUS"], "route", "tick.optimizer_d")
    while True:
        topic, message = bus.receive()
        if topic == "route":
            x, y = path_for(kind, message)
            bus.publish("path", message["stamp_ns"], id=message["id"], x=x, y=y)
        else:
            bus.publish("done", message["stamp_ns"], stage="optimizer_d", tick=message["tick"])


if __name__ == "__main__":
    main(sys.argv[1])
