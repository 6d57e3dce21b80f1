"""Bad input exits 2 before anything starts, and names the thing, the cause and the mend."""
import io
import resource

import pytest
from PIL import Image

import harness
import worlds

PGM = b"P5 40 40 255\n" + bytes([254]) * 1600
YAML = "image: room.pgm\nresolution: 0.05\n"


def noise(kind):
    file = io.BytesIO()
    Image.effect_noise((40, 40), 50).save(file, kind)
    return file.getvalue()


def assert_refused(folder, arguments, words, **options):
    before = sorted(folder.rglob("*"))
    message = harness.gradex(*arguments, status=2, cwd=folder, **options).stderr
    assert message.count("\n") == 1 and all(word in message for word in words), message
    assert sorted(folder.rglob("*")) == before


def room(folder, image=PGM, yaml=YAML):
    (folder / "room.pgm").write_bytes(image)
    (folder / "room.yaml").write_text(yaml)
    return folder


@pytest.mark.parametrize("image, words", [
    (PGM[:-41], ["cut or damaged at row 39 of 40", "again"]),
    (PGM[:6], ["header", "again"]),
    (b"P2 2 2 255 0 0 x 0", ["row 2 of 2"]),
    (b"P2 2 1 255 0 256", ["row 1 of 1"]),
    (noise("PNG")[:300], ["cut or damaged", "again"]),
    (noise("JPEG")[:-200], ["JPEG", "cut or damaged"]),
    (noise("BMP")[:-200], ["BMP", "cut or damaged"]),
    (noise("TIFF")[:-200], ["TIFF", "cut, damaged"]),
    (b"", ["empty"]),
    (b"\xff\xd8\xff\xe0JFIF", ["JPEG", "cut or damaged", "again"]),
    (b"GIF89a", ["not a PGM, PPM, PNG, JPEG, BMP or TIFF", "convert"]),
    (b"P5 0 40 255\n", ["0 x 40", "limit"]),
    (b"P5 99999999999999999999 4294967297 255\n", ["limit", "crop"]),
], ids=range(13))
def test_a_bad_image(tmp_path, image, words):
    assert_refused(room(tmp_path, image), ["sim", "room.yaml"], ["room.yaml", "room.pgm", *words])


@pytest.mark.parametrize("yaml, words", [
    ("", ["no `image:`"]),
    ("image: absent.pgm\nresolution: 0.05", ["absent.pgm", "No such file", "check `image:`"]),
    ("image: room.pgm", ["`resolution:`", "metres per pixel"]),
    ("image: room.pgm\nresolution: 0,05", ["`resolution:`", "0.001"]),
    (YAML + "origin: [1, two, 0]", ["`origin:`", "[x, y, yaw]"]),
    (YAML + "origin: {x: 1, y: 2}", ["`origin:`", "[x, y, yaw]"]),
    (YAML + "orgin: [1, 2, 0]", ["line 3", "did you mean `origin:`"]),
    (YAML + "negate: 2", ["`negate:`", "true or false"]),
    (YAML + "negate: 1", ["no floor", "check `negate:`"]),
    (YAML + "free_thresh: 20", ["`free_thresh:`", "0 to 1"]),
    (YAML + "mode: binary", ["`mode: binary`", "trinary"]),
    (YAML + "obstacles: [[1, 1]]", ["line 3", "[{x: 1, y: 2}]"]),
    (YAML + "obstacles: [{x: 1}]", ["obstacles.0", "x and y"]),
    (YAML + "obstacles: [{x: 1, y: 1, w: 2}]", ["obstacles.0.w", "width"]),
    (YAML + "obstacles: [{x: 1, y: 1, width: -2}]", ["obstacles.0.width", "from 0"]),
    (YAML + f"obstacles: [{'{x: 1, y: 1},' * 65}]", ["limit is 64"]),
], ids=range(16))
def test_a_bad_world(tmp_path, yaml, words):
    assert_refused(room(tmp_path, yaml=yaml), ["sim", "room.yaml"], ["room.yaml", *words])


@pytest.mark.parametrize("line, words", [
    ("sim absent.yaml", ["absent.yaml", "No such file", "check the path"]),
    ("sim room.pgm", ["room.pgm is an image", "YAML"]),
    ("sim room.yaml --start 0.1,1,0", ["--start 0.1,1", "wall", "try --start 1.000,1.000,0"]),
    ("sim room.yaml --start 1e30,1,0", ["outside the map"]),
    ("sim --start 1;1;0", ["--start", "X,Y,YAW"]),
    ("sim --set lidar.fov=90", ["'lidar.fov'", "did you mean lidar.fov_deg?"]),
    ("sim --set lidar.fov_deg=400", ["lidar.fov_deg", "out of range", "to 360"]),
    ("sim --set lidar.fov_deg", ["KEY=VALUE"]),
    ("sim --set sim.noise=maybe", ["sim.noise", "true or false"]),
    ("sim --config room.yaml", ["room.yaml: line 1", "no setting 'image'"]),
    ("sim --config absent.yaml", ["absent.yaml", "No such file"]),
    ("sim --preset papr", ["'papr'", "paper"]),
    ("sim --seed -1", ["--seed", "out of range"]),
    ("sim --speed fast", ["--speed fast", "number"]),
    ("sim --sead 1", ["--sead", "did you mean --seed?"]),
    ("sim --out", ["--out DIR"]),
    ("sim --out room.pgm", ["room.pgm", "Not a directory", "another --out"]),
    ("sim room.yaml room.yaml", ["unexpected argument", "usage"]),
    ("smi", ["'smi'", "did you mean sim?"]),
    ("help explore", ["'explore'", "--help"]),
])
def test_a_bad_command_line(tmp_path, line, words):
    assert_refused(room(tmp_path), line.split(), words)


@pytest.mark.plain  # ASan needs more address space than this
@pytest.mark.parametrize("side, cell_m, words", [(8001, 0.01, ["64000000", "crop"]),
                                                 (8000, 0.051, ["408 x 408 m", "160000 m2"])])
def test_a_world_past_the_limit_is_refused_before_it_is_allocated(tmp_path, side, cell_m, words):
    room(tmp_path, b"P5 %d %d 255\n" % (side, side), f"image: room.pgm\nresolution: {cell_m}")
    assert_refused(tmp_path, ["sim", "room.yaml"], words,
                   preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (32 << 20,) * 2))


def test_an_earlier_run_is_replaced_only_on_request_and_never_while_it_is_read(tmp_path):
    out = tmp_path / "out"
    world = worlds.world(out, [(0, 0, 2, 2)])  # other files are no obstacle, and are kept
    harness.sim(out, world)
    before = {path: path.read_bytes() for path in out.iterdir()}
    assert_refused(tmp_path, ["sim", world, "--out", "out"], ["earlier run", "--force"])
    for command, file in ("sim", "out/map.yaml"), ("replay", "./out/run.mcap"):
        assert_refused(tmp_path, [command, file, "--out", out, "--force"], [file, "another --out"])
    assert {path: path.read_bytes() for path in out.iterdir()} == before

    harness.sim(out, world, "--force", "--start", "0.5,0.5,0")
    assert set(out.iterdir()) == set(before)
    assert (out / "truth.csv").read_bytes() != before[out / "truth.csv"]
