"""The Debian package, installed by dpkg into a throw-away root. The services of this machine are
replaced by stand-ins."""
import os
import re
import shlex
import shutil
import subprocess

import pytest

import harness
import worlds

pytestmark = [pytest.mark.plain, pytest.mark.skipif(not shutil.which("dpkg"), reason="needs dpkg"),
              pytest.mark.xdist_group("package")]
PRIVATE_MOUNTS = "unshare", "--map-root-user", "--mount"


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")


def run(*command, **options):
    result = subprocess.run([str(word) for word in command], text=True, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, timeout=harness.PATIENCE_S, **options)
    assert result.returncode == 0, result.stdout
    return result.stdout


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder, build = tmp_path_factory.mktemp("deb"), os.path.relpath(harness.BUILD, harness.ROOT)
    run("make", "-C", harness.ROOT, "-o", "all", "-o", f"{build}/gradex.1", f"BUILD={build}", "deb",
        f"DEB_FOLDER={folder}", env={**os.environ, "MAKEFLAGS": ""})
    return next(folder.glob("gradex_*.deb"))


@pytest.fixture(scope="module")
def root(package):
    run("dpkg-deb", "--raw-extract", package, package.parent / "root")
    return package.parent / "root"


def test_the_package_runs_and_leaves_its_service_off(package, root, tmp_path):
    assert re.search(r"libzmq5 \(>=", run("dpkg-deb", "--field", package, "Depends"))
    assert harness.gradex("--version").stdout.split()[1] in package.name
    run(root / "usr/bin/gradex", "sim", worlds.world(tmp_path, [(0, 0, 2, 2)]).name, "--out", "out",
        cwd=tmp_path, env={})
    harness.Results(tmp_path / "out").assert_explored()
    for program in (root / "usr/bin").iterdir():
        assert bytes(harness.ROOT) + b"/" not in program.read_bytes(), "it names the checkout"

    assert "\nUser=gradex\n" in (root / "usr/lib/systemd/system/gradex.service").read_text()
    assert "\nu gradex " in (root / "usr/lib/sysusers.d/gradex.conf").read_text()
    assert not re.search(r"systemctl (enable|start)", (root / "DEBIAN/postinst").read_text())
    assert not list(root.rglob("*.wants"))
    rules = (root / "usr/lib/udev/rules.d/60-gradex.rules").read_text()
    assert re.findall(r'idVendor}=="(\w+)".*idProduct}=="(\w+)".*ID_MM_DEVICE_IGNORE', rules) == [
        ("0483", "5740"), ("10c4", "ea60")]


def test_the_readmes_stage_line_works_once_installed(package, root, tmp_path):
    line, = re.findall(r"^gradex (sim --stage \S+=/usr/\S+)",
                       (harness.ROOT / "README.md").read_text(), re.M)
    run(root / "usr/bin/gradex", *shlex.split(line.replace("/usr/", f"{root}/usr/")),
        worlds.world(tmp_path, [(0, 0, 2, 2)]), "--out", "out", cwd=tmp_path)
    harness.Results(tmp_path / "out").assert_explored()
    assert os.access(root / "usr/share/gradex/examples/optimizer.py", os.X_OK)
    assert not list(root.rglob("__pycache__"))
    assert run("dpkg-deb", "--field", package, "Suggests").strip().split(", ") == [
        "python3", "python3-msgpack", "python3-zmq"]


@needs("lintian")
def test_lintian_finds_no_error(package):
    assert "E: " not in run("lintian", "--fail-on", "error", package)


@needs("systemd-sysusers")
def test_installing_creates_the_user_and_removing_stops_the_service(package, tmp_path):
    root, stand_ins, calls = tmp_path / "root", tmp_path / "bin", tmp_path / "calls"
    for folder in "var/lib/dpkg", "etc", "run/systemd/system", "run/udev", "../bin":
        (root / folder).mkdir(parents=True)
    (root / "etc/group").write_text("dialout:x:20:\n")
    for name in "systemctl", "udevadm":
        (stand_ins / name).write_text(f"#!/bin/sh\necho {name} \"$*\" >>'{calls}'\n")
        (stand_ins / name).chmod(0o755)

    def dpkg(*arguments):
        calls.write_text("")
        run("fakeroot", "dpkg", f"--root={root}", f"--log={tmp_path}/log", "--force-depends",
            "--force-script-chrootless", *arguments,
            env={**os.environ, "PATH": f"{stand_ins}:{os.environ['PATH']}:/usr/sbin:/sbin"})
        return calls.read_text().splitlines()

    for _ in "install", "upgrade":
        assert dpkg("--install", package)[-4:] == [
            "systemctl daemon-reload", "systemctl try-restart gradex.service",
            "udevadm control --reload", "udevadm trigger --subsystem-match=tty"]
    assert re.search(r"^gradex:.*:/var/lib/gradex:", (root / "etc/passwd").read_text(), re.M)
    assert "dialout:x:20:gradex\n" in (root / "etc/group").read_text()
    assert dpkg("--purge", "gradex")[0] == "systemctl disable --now gradex.service"
    assert not list(root.glob("usr/**/*gradex*"))


@needs("systemd-analyze")
def test_systemd_accepts_the_unit(root):
    """It only warns of a key that it does not know, so any output counts as a failure."""
    units = root / "usr/lib/systemd/system"
    (units / "sysinit.target").write_text("[Unit]\nDefaultDependencies=no\n")
    assert run("systemd-analyze", "verify", "--man=no", f"--root={root}", "gradex.service") == ""


@needs("udevadm")
@pytest.mark.parametrize("vendor, product, ours", [("0483", "5740", True), ("10c4", "ea60", True),
                                                   ("0483", "ea60", False)])
def test_udev_opens_only_the_robots_ports(root, tmp_path, vendor, product, ours):
    """udev sees a made-up /sys and empty /dev and /run, in a mount namespace of its own."""
    if subprocess.run([*PRIVATE_MOUNTS, "true"], stderr=subprocess.DEVNULL).returncode:
        pytest.skip("needs user namespaces")
    usb = tmp_path / "devices/usb1"
    port = usb / "tty/ttyACM0"
    for folder in port, tmp_path / "class/tty":
        folder.mkdir(parents=True)
    for name, text in {"idVendor": vendor, "idProduct": product, "uevent": ""}.items():
        (usb / name).write_text(text)
    (port / "uevent").write_text("MAJOR=166\nMINOR=0\nDEVNAME=ttyACM0\n")
    (port / "subsystem").symlink_to("../../../../class/tty")
    output = run(*PRIVATE_MOUNTS, "sh", "-ec", f"""
        mount --bind '{tmp_path}' /sys; mount -t tmpfs none /run; mount -t tmpfs none /dev
        mkdir -p /run/udev; cp -r '{root}/usr/lib/udev/rules.d' /run/udev
        SYSTEMD_DEVICE_VERIFY_SYSFS=0 udevadm test /sys/devices/usb1/tty/ttyACM0""")
    assert "60-gradex.rules" in output and not re.search(r"60-gradex.rules:\d+ Invalid", output)
    assert ("ID_MM_DEVICE_IGNORE=1" in output) == ours
    for effect in "GROUP", "MODE 0660":
        assert bool(re.search(rf"60-gradex.rules:\d+ {effect}", output)) == ours
