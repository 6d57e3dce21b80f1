"""Tests the generated reference pages, the man page and the bash completion."""
import re
import subprocess

import pytest

import harness
import worlds


def commands():
    found = re.findall(r"^  (\w+)  ", harness.gradex("--help").stdout, re.M)
    assert {"sim", "run", "replay"} <= set(found)
    return found


def options_of(command):
    return re.findall(r"^  (--[\w-]+)", harness.gradex("help", command).stdout, re.M)


def complete(*words):
    script = ('. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1));'
              '_gradex "$1" "${@: -1}" "${@: -2:1}"; printf "%s\\n" "${COMPREPLY[@]}"')
    return subprocess.check_output(
        ["bash", "-c", script, harness.ROOT / "tools/packaging/completion.bash",
         harness.BIN / "gradex", *words], text=True).split()


@pytest.mark.parametrize("page", ["settings", "messages"])
def test_the_page_is_current(page):
    text = (harness.ROOT / f"docs/{page}.md").read_text()
    if text.partition("-->\n")[2] != harness.gradex("help", page, "--markdown").stdout:
        pytest.fail(f"docs/{page}.md is out of date; run `make docs`")


def test_every_file_of_a_run_and_every_key_of_its_summary_is_described(tmp_path):
    run = harness.sim(tmp_path / "out", worlds.world(tmp_path, [(0, 0, 2, 2)]))
    page = "".join((harness.ROOT / f"docs/{name}.md").read_text()
                   for name in ("simulator", "warnings"))
    names = [*run.summary, *(path.name for path in run.folder.iterdir())]
    assert [name for name in names if f"`{name}`" not in page] == []


def test_every_declared_setting_is_listed():
    declared = [f"{section}.{name}" for path in harness.ROOT.glob("common/settings/*.def") for
                section, name in re.findall(r"^SETTING\((\w+), \w+, (\w+)", path.read_text(), re.M)]
    listed = re.findall(r"^  (\w+\.\w+)=", harness.gradex("help", "settings").stdout, re.M)
    assert "lidar.fov_deg" in listed and sorted(listed) == sorted(declared)


def test_the_man_page_has_every_command_and_option():
    page = (harness.BUILD / "gradex.1").read_text().replace("\\-", "-")
    sections = dict(re.findall(r"^\.SS (\w+)\n(.*?)(?=^\.S[SH])", page, re.M | re.S))
    assert list(sections) == commands()
    for command, text in sections.items():
        assert re.findall(r"^\\fB(--[\w-]+)", text, re.M) == options_of(command)
    assert "mapper.resolution_m" in page


def test_completion_offers_every_command_and_option():
    assert set(commands()) < set(complete(""))
    for command in commands():
        assert complete(command, "--") == [*options_of(command), "--help"]


@pytest.mark.parametrize("words, offered", [
    (["sim", "--set", "lidar.fo"], ["lidar.fov_deg="]),
    (["sim", "--preset", "p"], ["paper"]),
    (["sim", "--stage", "pl"], ["planner_d="]),
    (["sim", "--serial", ""], ["lds01", "lds02", "lds03", "ld06", "rplidar_a1", "rplidar_c1"]),
    (["sim", ""], []),  # so bash offers files
    (["ctl", "p"], ["pause"]),
    (["echo", "od"], ["odom"]),
    (["bench", "ex"], ["explore"]),
    (["bench", "explore", "--ou"], ["--out"]),
    (["help", "se"], ["settings"]),
])
def test_completion_offers_values(words, offered):
    assert complete(*words) == offered


def test_every_released_setting_and_message_key_is_still_declared():
    kinds = {"SETTING": "setting", "FIELD": "key"}
    declared = {f"{kinds[kind]} {group}.{name}" for path in harness.ROOT.glob("common/*/*.def")
                for kind, group, name in
                re.findall(r"^(SETTING|FIELD)\((\w+), \w+, (\w+)", path.read_text(), re.M)}
    released = (harness.ROOT / "tests/data/released-names.txt").read_text().splitlines()[1:]
    assert "setting robot.patience_s" in released
    assert set(released) - declared == set()
