"""The Makefile and the installing of packages, in a copy of their own and with a mock of apt."""
import os
import re
import shutil
import subprocess

import pytest

import harness

TOOLS = "awk cat dirname echo env find flock grep sed sort tr xargs".split()


class System:
    """A PATH with the basic tools, and with mocks that note how they were called."""

    def __init__(self, folder, packages):
        self.bin, self.calls = folder / "bin", folder / "calls"
        self.script = folder / "tools/packaging/install-packages"
        shutil.copytree(harness.ROOT / "tools/packaging", self.script.parent)
        (self.script.parent / "packages.txt").write_text(packages)
        (folder / "tests").mkdir()
        self.bin.mkdir()
        self.calls.touch()
        for tool in TOOLS:
            (self.bin / tool).symlink_to(shutil.which(tool))

    def mock(self, name, body):
        (self.bin / name).write_text(f"#!/bin/sh\n{body}\n")
        (self.bin / name).chmod(0o755)

    def with_apt(self, uid):
        self.mock("id", f"echo {uid}")
        self.mock("dpkg-query", "printf 'ii here\\nrc gone\\nhi held a, too (= 1)\\n'")
        self.mock("apt-cache", '[ "$2" = absent ] || echo "Package: $2"')
        self.mock("apt-get", f'echo "$via apt-get $*" >>"{self.calls}"')
        return self

    def install(self, status=0):
        result = subprocess.run([self.script, "build"], env={"PATH": str(self.bin)}, text=True,
                                capture_output=True)
        assert result.returncode == status, result.stderr
        return result.stderr


PACKAGES = ("build here\nbuild held\nbuild too\nbuild other|here\n"
            "build gone\nbuild absent|old\ntest extra\n")


@pytest.mark.parametrize("uid, start", [(0, " apt-get install"), (1000, "sudo apt-get install")])
def test_apt_installs_what_the_group_lacks_and_says_so(tmp_path, uid, start):
    system = System(tmp_path, PACKAGES).with_apt(uid)
    system.mock("sudo", 'via=sudo exec "$@"')
    assert system.install() == "Installing with apt: absent|old gone\n"
    last = system.calls.read_text().splitlines()[-1]
    assert last.startswith(start) and last.endswith("=300 old gone")


def test_nothing_is_run_when_nothing_is_missing(tmp_path):
    system = System(tmp_path, "build here\ntest extra\n").with_apt(1000)
    assert system.install() == system.calls.read_text() == ""


def test_without_sudo_the_command_is_given(tmp_path):
    assert "apt-get install old gone\n" in System(tmp_path, PACKAGES).with_apt(1000).install(1)


def test_without_apt_what_is_missing_is_named(tmp_path):
    system = System(tmp_path, "build gawk awk\nbuild liba a1.pc|a2.pc\nbuild libb b.pc\n"
                              "build tool no-such-command\n")
    system.mock("pkg-config", '[ "$1" = a2 ]')
    assert system.install(1).endswith("packages for: libb tool\n")


def test_every_group_that_make_asks_for_has_packages():
    def text_of(*patterns):
        return "\n".join(path.read_text() for pattern in patterns
                         for path in harness.ROOT.glob(pattern))

    asked = set(re.findall(r"(?:\bpackages-|install-packages )([a-z]\w+)",
                           text_of("Makefile", "t*/*/rules.mk")))
    assert "build" in asked
    assert asked <= set(re.findall(r"^\w+", text_of("t*/*/packages.txt"), re.M))


def test_other_flags_or_another_compiler_rebuild(tmp_path):
    def rebuilds(*variables):
        environment = {"PATH": os.environ["PATH"]}
        return "cc common/util/random.c" in subprocess.check_output(
            ["make", "-C", harness.ROOT, "-o", "packages-build", f"BUILD={tmp_path}",
             f"{tmp_path}/obj/common/util/random.o", *variables], env=environment, text=True)

    assert [rebuilds(), rebuilds()] == [True, False]
    quoted = "CFLAGS=-O0 -DNOTE='\"a b\"'"
    assert [rebuilds(quoted), rebuilds(quoted)] == [True, False]
    assert rebuilds(quoted, "CC=env cc")
