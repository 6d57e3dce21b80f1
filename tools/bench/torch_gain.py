#!/usr/bin/python3
"""The paper's objective in vectorised PyTorch, for `gradex bench gain --against` this file.

Needs Debian's python3-torch. Checks that its results match gradex's, then prints its time.
"""
import json
import math
import sys
import time
from typing import Any

import torch

HEADING_WEIGHT = 0.1  # equation 15 has W = diag(1, 1, 0.1)
REPEATS = 15  # the fastest one counts
CALLS_PER_REPEAT = 20


def objective(path: Any, cells: Any, problem: dict[str, Any]) -> Any:
    """Equation 15 of Deng et al. (arXiv:2011.05323). `cells` has the rows x, y and weight."""
    steps = path[1:] - path[:-1]
    turns = torch.remainder(steps[:, 2] + math.pi, 2 * math.pi) - math.pi
    smoothness = (steps[:, :2] ** 2).sum() + HEADING_WEIGHT * (turns ** 2).sum()
    views = path[1:-1]
    dx, dy = cells[0] - views[:, 0:1], cells[1] - views[:, 1:2]
    distance = torch.sqrt(dx * dx + dy * dy)
    cosine = (dx * views[:, 2:].cos() + dy * views[:, 2:].sin()) / distance
    phi_distance = (2 - distance / problem["range_m"]).clamp(0, 1)  # equation 10
    cos_half_fov = math.cos(math.radians(problem["fov_deg"]) / 2)
    phi_angle = ((1 + cosine) / (1 + cos_half_fov)).clamp(max=1)  # equation 11
    phi = phi_distance * phi_angle  # equation 12
    gain = (phi.max(dim=0).values * cells[2]).sum()  # Algorithm 1
    return problem["alpha"] * smoothness - gain


def main() -> None:
    torch.set_num_threads(1)
    problem = json.load(sys.stdin)
    rows = torch.tensor(problem["path"])
    path = rows[:, :3].clone().requires_grad_()
    cells = torch.tensor(problem["cells"]).T.contiguous()
    best_s = math.inf
    for _ in range(REPEATS):
        start_s = time.thread_time()
        for _ in range(CALLS_PER_REPEAT):
            value = objective(path, cells, problem)
            gradient, = torch.autograd.grad(value, path)
        best_s = min(best_s, (time.thread_time() - start_s) / CALLS_PER_REPEAT)
    if not (math.isclose(value.item(), problem["objective"], rel_tol=1e-4)
            and torch.allclose(gradient[1:-1], rows[1:-1, 3:], atol=1e-2)):
        sys.exit("PyTorch and gradex disagree")
    print(f"{'PyTorch autograd':26} {1e6 * best_s:9.1f} us {best_s / problem['seconds']:7.2f} x")


if __name__ == "__main__":
    main()
