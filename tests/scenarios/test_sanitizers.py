"""A report from a child whose failure nobody sees still fails the test that started it."""
import os
import shutil
import subprocess
import sys

import pytest

import harness

FAULTS = """
#include <stdlib.h>
int main(int argc, char **argv) {
    char *volatile block = malloc(1);
    volatile int number = 2147483647;
    if (*argv[1] == 'h') block[argc] = 0;
    if (*argv[1] == 'i') number += argc;
    if (*argv[1] != 'l') free(block);
    block = malloc(1), free(block);
    return 0;
}"""
TESTS = """
import pytest, subprocess
@pytest.mark.parametrize("fault", ["none", "heap", "integer", "leak"])
def test_child(fault):
    subprocess.run(["./faults", fault], stderr=subprocess.DEVNULL)
"""


@pytest.mark.plain
def test_a_childs_report_fails_its_test(tmp_path):
    note = tmp_path / "compile.note"
    subprocess.run(["make", "-C", harness.ROOT, "SANITIZE=1", f"BUILD={tmp_path}", note],
                   env={"PATH": os.environ["PATH"]}, check=True)
    compiler = note.read_text()
    subprocess.run(f"{compiler.strip()} -xc -o faults -", shell=True, input=FAULTS, text=True,
                   cwd=tmp_path, check=True)
    shutil.copy(harness.ROOT / "tests/conftest.py", tmp_path)
    (tmp_path / "support").symlink_to(harness.ROOT / "tests/support")
    (tmp_path / "test_faults.py").write_text(TESTS)
    output = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, text=True,
                            capture_output=True).stdout
    assert output.endswith("\n1 passed, 3 failed, 0 skipped\n"), output
    for report in "heap-buffer-overflow", "signed integer overflow", "detected memory leaks":
        assert report in output
