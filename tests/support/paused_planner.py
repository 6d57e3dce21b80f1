"""A planner_d that stays paused for REASON until it is stopped."""
import os
import sys

import harness


def main(reason):
    bus = harness.Client(os.environ["GRADEX_BUS"], "control", "tick.planner_d")
    mission = {"state": "paused", "reason": reason}
    while True:
        topic, message = bus.receive()
        if topic != "control":
            bus.publish("mission", message["stamp_ns"], **mission)
            bus.publish("done", message["stamp_ns"], stage="planner_d", tick=message["tick"])
        elif message["command"] == "stop":
            mission = {"state": "done", "outcome": "stopped"}


if __name__ == "__main__":
    main(sys.argv[1])
