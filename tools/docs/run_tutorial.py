"""Runs the commands of docs/tutorial.md as typed: run_tutorial.py BIN_FOLDER WORK_FOLDER

A block that follows the comment <!-- manual --> needs a person, and is skipped.
"""
import os
import re
import subprocess
import sys
from pathlib import Path

TUTORIAL = Path(__file__).resolve().parents[2] / "docs/tutorial.md"


def run_tutorial(bin_folder: Path, work_folder: Path) -> None:
    """Raises CalledProcessError at the first command that fails."""
    blocks = re.findall(r"(?<!<!-- manual -->\n)^```sh\n(.*?)^```", TUTORIAL.read_text(),
                        re.MULTILINE | re.DOTALL)
    path = f"{bin_folder.resolve()}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sh", "-ex", "-c", "".join(blocks)], cwd=work_folder, check=True,
                   env={**os.environ, "PATH": path})


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    run_tutorial(Path(sys.argv[1]), Path(sys.argv[2]))
