#!/usr/bin/python3
"""Replays every recording in a folder with no settings, and prints a Markdown table of the results.

usage: tools/bench/recordings.py build/bin/gradex FOLDER OUT

The results of each replay stay in OUT/NAME. A made_*.bag is scored against made_truth.csv, and a
log NAME.* against NAME.relations if there is one.
"""
import importlib
import json
import pathlib
import re
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).parents[2] / "tests" / "support"))
map_score = importlib.import_module("map_score")

REFERENCE_SUFFIXES = (".csv", ".relations")


def errors(gradex: str, log: pathlib.Path, name: str, results: pathlib.Path) -> list[str]:
    """The wrong cells and the trajectory's error, as far as the truth is known."""
    relations = log.with_name(f"{name}.relations")
    if name.startswith("made_"):
        score = map_score.score(results, map_score.made_truth(log.with_name("made_truth.csv")))
        return [f"{100 * score.wrong_share:.1f}", f"{score.error_m:.3f}"]
    if relations.exists():
        printed = subprocess.check_output([gradex, "bench", "relations", log, relations], text=True)
        return ["", re.findall(r"translation +([\d.]+)", printed)[0]]
    return ["", ""]


def row(gradex: str, log: pathlib.Path, out: pathlib.Path) -> list[str]:
    name = log.name.split(".")[0]
    results = out / name
    replay = subprocess.run([gradex, "replay", log, "--out", results, "--force"],
                            capture_output=True, text=True, check=False)
    if replay.returncode != 0:
        return [name, "", "", "", f"failed: {replay.stderr.strip().splitlines()[-1:]}"]
    summary = json.loads((results / "summary.json").read_text())
    fit = "" if summary["map_fit"] is None else f"{100 * summary['map_fit']:.1f}"
    codes = ", ".join(f"`{warning['code']}`" for warning in summary["warnings"])
    return [name, *errors(gradex, log, name, results), fit, codes or "none"]


def main(gradex: str, folder: pathlib.Path, out: pathlib.Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    print("| Recording | Wrong cells, % | Trajectory error, m | Fit, % | Warnings |")
    print("| --- | --: | --: | --: | --- |")
    for log in sorted(folder.iterdir()):
        if log.suffix not in REFERENCE_SUFFIXES:
            print("|", " | ".join(row(gradex, log, out)), "|", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 4 or not pathlib.Path(sys.argv[2]).is_dir():
        sys.exit(__doc__)
    main(sys.argv[1], pathlib.Path(sys.argv[2]), pathlib.Path(sys.argv[3]))
