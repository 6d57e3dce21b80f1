"""The lint refuses includes that point the wrong way."""
import subprocess

import pytest

import harness

PACKAGING = harness.ROOT / "tools/packaging"


def check(folder, files, rules=PACKAGING / "include-rules.txt"):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n")
    return subprocess.run([PACKAGING / "check-includes", rules, *files], cwd=folder, text=True,
                          capture_output=True)


def test_allowed_includes_pass(tmp_path):
    text = '#include "common/map/map.h"\n#include "mapper_d/slam.h"\n#include <sys/stat.h>'
    assert check(tmp_path, {"mapper_d/grid/a.c": text}).returncode == 0


@pytest.mark.parametrize("name, include", [
    ("mapper_d/a.c", '"planner_d/planner.h"'),
    ("base_d/a.h", "<tools/lib/log/mcap.h>"),
    ("base_d/a.c", '"base_d/../mapper_d/slam.h"'),
    ("common/util/a.c", '"common/bus/bus.h"'),
    ("tools/view/a.c", '"tools/launcher/sink.h"'),
    ("tools/lib/log/a.c", '"tools/view/report.h"'),
])
def test_an_include_against_the_rules_fails(tmp_path, name, include):
    result = check(tmp_path, {name: f"#include {include}"})
    assert result.returncode == 1
    assert f"{name}:1:" in result.stderr and include[1:-1] in result.stderr


def test_a_folder_with_no_rule_fails(tmp_path):
    assert "no rule" in check(tmp_path, {"tools/new/a.c": ""}).stderr


def test_rules_with_a_cycle_fail(tmp_path):
    (tmp_path / "rules").write_text("a: b\nb: a\n")
    assert "must stand below" in check(tmp_path, {"a/a.c": ""}, "rules").stderr


def test_a_tag_in_two_headers_fails(tmp_path):
    result = check(tmp_path, {"base_d/a.h": "struct node {", "lidar_d/b.h": "struct node {"})
    assert result.returncode == 1 and "also defined in base_d/a.h" in result.stderr
