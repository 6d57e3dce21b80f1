"""Mutation testing: checks that a unit test fails when one guard of base_d is removed.

Run it with `make mutation-test`. Each mutant is a copy of one source file in a temporary folder.
Its object is linked ahead of the archives, so it replaces the original.
"""
import argparse
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import List, Optional

from mutations import MUTATIONS, Mutation

# These run on emulated serial ports and take seconds, so they are tried last.
SLOW_TESTS = "test_opencr_driver", "test_faults", "test_board_faults"
TIMEOUT_S = 300


class Runner:
    """Builds mutants in `folder`, and runs the unit tests on them."""

    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options = options
        self.folder = folder
        self.tests: List[Path] = list(options.tests)

    def compile(self, mutation: Mutation) -> Path:
        """Returns the object file of the mutated source."""
        source, result = self.folder / "mutant.c", self.folder / "mutant.o"
        source.write_text(mutation.apply())
        subprocess.run([*shlex.split(self.options.compile), "-c", source, "-o", result], check=True)
        return result

    def passes(self, test: Path, objects: List[Path]) -> bool:
        """Links one test program with `objects`, and runs it."""
        program = self.folder / "test"
        subprocess.run([*shlex.split(self.options.link), "-o", program, test, *objects,
                        *shlex.split(self.options.libraries)], check=True)
        return subprocess.run([program], capture_output=True, timeout=TIMEOUT_S,
                              cwd=self.folder).returncode == 0

    def killer(self, mutation: Mutation) -> Optional[Path]:
        """Returns a test that fails on the mutant. The next mutant tries that test first."""
        mutant = self.compile(mutation)
        for test in sorted(self.tests, key=lambda path: path.stem in SLOW_TESTS):
            if not self.passes(test, [mutant]):
                self.tests.remove(test)
                self.tests.insert(0, test)
                return test
        return None


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "compile", "link", "libraries":
        parser.add_argument(f"--{name}", required=True, help="a part of the compiler's command")
    parser.add_argument("--tests", type=Path, nargs="+", required=True, help="their object files")
    parser.add_argument("--only", nargs="*", default=[], help="words in the mutations' names")
    return parser.parse_args()


def main() -> int:
    options = parse_options()
    chosen = [mutation for mutation in MUTATIONS
              if not options.only or any(word in mutation.name for word in options.only)]
    if not chosen:
        sys.exit(f"no mutation's name contains any of {options.only}")
    survivors = 0
    with tempfile.TemporaryDirectory(prefix="gradex-mutants-") as folder:
        runner = Runner(options, Path(folder))
        for test in runner.tests:
            if not runner.passes(test, []):
                sys.exit(f"{test.stem} fails without any mutation")
        for mutation in chosen:
            killer = runner.killer(mutation)
            survivors += killer is None
            print(f"{killer.stem if killer else 'SURVIVED':20} {mutation.name}", flush=True)
    print(f"{len(chosen) - survivors} of {len(chosen)} mutants were killed")
    return 1 if survivors else 0


if __name__ == "__main__":
    sys.exit(main())
