#!/usr/bin/python3
"""Runs `gradex sim ...` and prints the CPU and memory use of its five daemons.

usage: tools/bench/footprint.py build/bin/gradex sim WORLD.yaml [OPTION...]
"""
import json
import os
import pathlib
import re
import subprocess
import sys
import tempfile
import time

DAEMONS = ("lidar_d", "mapper_d", "planner_d", "optimizer_d", "base_d")


def sample(launcher: int, cpu_s: dict[str, float], peak_mb: dict[str, float]) -> None:
    """Updates each daemon's total CPU time and peak proportional set size (PSS) from /proc."""
    for pid in pathlib.Path(f"/proc/{launcher}/task/{launcher}/children").read_text().split():
        head, tail = pathlib.Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)
        name, fields = head.split("(", 1)[1], tail.split()
        memory = pathlib.Path(f"/proc/{pid}/smaps_rollup").read_text()
        pss = re.search(r"^Pss: +(\d+)", memory, re.M)
        if name in DAEMONS and pss:
            user_ticks, system_ticks = int(fields[11]), int(fields[12])
            cpu_s[name] = (user_ticks + system_ticks) / os.sysconf("SC_CLK_TCK")
            peak_mb[name] = max(peak_mb[name], int(pss[1]) * 1024 / 1e6)


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    cpu_s, peak_mb = dict.fromkeys(DAEMONS, 0.0), dict.fromkeys(DAEMONS, 0.0)
    with tempfile.TemporaryDirectory() as out:
        start_s = time.monotonic()
        run = subprocess.Popen([*sys.argv[1:], "--out", out])
        while run.poll() is None:
            try:
                sample(run.pid, cpu_s, peak_mb)
            except OSError:  # a process ended while it was being read
                pass
            time.sleep(0.1)
        if run.returncode != 0:
            sys.exit(run.returncode)
        wall_s = time.monotonic() - start_s
        summary = json.loads(pathlib.Path(out, "summary.json").read_text())
    cpu_s["all five"], peak_mb["all five"] = sum(cpu_s.values()), sum(peak_mb.values())
    for name, busy_s in cpu_s.items():
        print(f"{name:12} {100 * busy_s / summary['duration_s']:5.2f} % of a core"
              f" {peak_mb[name]:6.1f} MB peak PSS")
    print(f"{summary['explored_m2']:.0f} m2, {summary['duration_s'] / wall_s:.0f} times real time")


if __name__ == "__main__":
    main()
