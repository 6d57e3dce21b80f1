"""A planner_d that knows nothing of zones or pauses: for SECONDS, it heads straight for X, Y."""
import os
import sys

import harness


def main(x, y, seconds):
    bus = harness.Client(os.environ["GRADEX_BUS"], "pose", "tick.planner_d")
    pose, routes = None, 0
    while True:
        topic, message = bus.receive()
        if topic == "pose":
            pose = message
            continue
        stamp_ns = message["stamp_ns"]
        if pose and message["tick"]:
            if stamp_ns >= routes * 2e9:
                routes += 1
                bus.publish("route", stamp_ns, id=routes, x=[pose["x"], x], y=[pose["y"], y])
            bus.publish("mission", stamp_ns,
                        state="exploring" if stamp_ns < seconds * 1e9 else "done")
        bus.publish("done", stamp_ns, stage="planner_d", tick=message["tick"])


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
