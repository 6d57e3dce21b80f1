"""Map files as people have them give the same run as a clean one, byte for byte."""
import io
import itertools
import math
import struct
import zlib

import numpy
import pytest
from PIL import Image

import harness
import worlds

GREY = worlds.draw([(0, 0, 3, 2)], [(2, 0, 3, 0.6), (0.5, 1.4, 0.7, 1.6)]).copy()
GREY[:8, 30:40] = 205
HEIGHT, WIDTH = GREY.shape
KEYS = {"image": "map.pgm", "resolution": "0.05", "origin": "[-1.0, 2.0, 0.0]", "negate": "0",
        "occupied_thresh": "0.65", "free_thresh": "0.196"}


def binary(pixels=GREY, header="P5\n{} {}\n255\n"):
    return header.format(*pixels.shape[1::-1]).encode() + pixels.tobytes()


def plain(ending="\n"):
    lines = ["P2", "# Créé par GIMP", f"{WIDTH} {HEIGHT}", "255"]
    return ending.join(lines + [" ".join(map(str, row)) for row in GREY])


def saved(image, kind, **options):
    file = io.BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


def png(image, **options):
    return saved(image, "PNG", **options)


def run_length_bmp():
    """Each row begins with three plain indices, which need padding, and goes on in runs."""
    rows = b"".join(b"\0\3" + row[:3].tobytes() + b"\0"
                    + b"".join(bytes([len(list(run)), grey])
                               for grey, run in itertools.groupby(row[3:].tolist())) + b"\0\0"
                    for row in GREY[::-1])
    palette = b"".join(bytes([grey, grey, grey, 0]) for grey in range(256))
    return (struct.pack("<2s3I3i2HI20x", b"BM", 0, 0, 54 + len(palette), 40, WIDTH, HEIGHT, 1, 8, 1)
            + palette + rows + b"\0\1")


def interlaced_png_with_gamma():
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    passes = [(0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2),
              (0, 1, 1, 2)]
    rows = b"".join(b"\0" + row.tobytes() for x, y, dx, dy in passes for row in GREY[y::dy, x::dx])
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, [
        b"IHDR" + struct.pack(">IIBBBBB", WIDTH, HEIGHT, 8, 0, 0, 0, 1),
        b"gAMA" + struct.pack(">I", 100000), b"IDAT" + zlib.compress(rows), b"IEND"]))


def unknown_as_transparent():
    white = numpy.where(GREY == 205, 255, GREY).astype("u1")
    return numpy.dstack([white] * 3 + [numpy.where(GREY == 205, 0, 255).astype("u1")])


def run(folder, image=binary(), name="map.pgm", save=str.encode, **keys):
    folder.mkdir(exist_ok=True)
    (folder / name).write_bytes(image)
    keys = {**KEYS, "image": keys.pop("named", name), **keys}
    world = folder / "my map.yaml"
    world.write_bytes(save("".join(f"{key}: {value}\n" for key, value in keys.items())))
    out = harness.sim(folder / "out", world, "--start", "0.013,2.871,0.3",
                      *harness.settings({"mission.time_limit_s": 1, "mission.return_home": False}))
    assert out.summary["explored_m2"] > 3
    return [(out.folder / file).read_bytes() for file in ("truth.csv", "map.pgm", "map.yaml")]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return run(tmp_path_factory.mktemp("clean"))


IMAGE = Image.fromarray(GREY)
FORMS = {
    "P2 with CRLF and a BOM": dict(image=plain("\r\n").encode("utf-8-sig")),
    "P2 in UTF-16": dict(image=plain().encode("utf-16")),
    "P5 with comments": dict(image=binary(header="P5 # a\n#\n{} # b 7\n{}# c\n255\n")),
    "P5 with CRLF": dict(image=binary(header="P5\r\n{} {}\r\n255\r\n")),
    "P5 of 16 bits": dict(image=binary((GREY * 257.0).astype(">u2"), "P5 {} {} 65535\n")),
    "P6 named .png": dict(image=binary(numpy.dstack([GREY] * 3), "P6 {} {} 255\n"), name="a.png"),
    "grey PNG named .pgm": dict(image=png(IMAGE)),
    "1-bit PNG": dict(image=png(Image.fromarray(GREY == 254))),
    "palette PNG": dict(image=png(IMAGE.quantize(3), bits=2)),
    "RGB PNG": dict(image=png(IMAGE.convert("RGB"))),
    "RGBA PNG": dict(image=png(Image.fromarray(unknown_as_transparent())), mode="scale"),
    "16-bit PNG": dict(image=png(Image.fromarray(GREY.astype("<u2") * 257))),
    "interlaced PNG with gamma": dict(image=interlaced_png_with_gamma()),
    "JPEG named .pgm": dict(image=saved(IMAGE, "JPEG", quality=90), free_thresh="0.25"),
    "progressive colour JPEG": dict(image=saved(IMAGE.convert("RGB"), "JPEG", quality=90,
                                                progressive=True)),
    "1-bit BMP": dict(image=saved(Image.fromarray(GREY == 254), "BMP")),
    "RGB BMP": dict(image=saved(IMAGE.convert("RGB"), "BMP")),
    "run-length BMP": dict(image=run_length_bmp()),
    "LZW TIFF": dict(image=saved(IMAGE, "TIFF", compression="tiff_lzw")),
    "RGBA TIFF": dict(image=saved(Image.fromarray(unknown_as_transparent()), "TIFF")),
    "negate 1": dict(image=binary(255 - GREY), negate="1"),
    "negate true": dict(image=binary(255 - GREY), negate="true", free_thresh="0.25"),
    "Nav2's keys": dict(negate="false", mode="trinary", free_thresh="0.25", site="lab 2"),
    "raw mode": dict(image=binary(numpy.select([GREY == 254, GREY == 0], [0, 100], 255)
                                  .astype("u1")), mode="raw"),
    "origin with yaw": dict(image=binary(numpy.rot90(GREY, -1)),
                            origin=f"\n- 2\n- 2\n- {math.pi / 2!r}"),
    "CRLF and a BOM": dict(save=lambda text: text.replace("\n", "\r\n").encode("utf-8-sig")),
    "UTF-16": dict(save=lambda text: text.encode("utf-16"), name="étage 2 (copy).pgm"),
    "a comment in a code page": dict(save=lambda text: f"# Büro\n{text}".encode("cp1252")),
    "another computer's path": dict(named="/home/someone/maps/map.pgm"),
    "a Windows path": dict(named=r"C:\Users\Some One\map.pgm"),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_run_is_the_same(tmp_path, clean, form):
    assert run(tmp_path / "my maps", **FORMS[form]) == clean


@pytest.mark.emulated
@pytest.mark.parametrize("kind", ["JPEG", "BMP", "TIFF"])
def test_each_build_reads_each_image_format(tmp_path, clean, kind):
    assert run(tmp_path, image=saved(IMAGE, kind, quality=90) if kind == "JPEG"
               else saved(IMAGE, kind)) == clean


def test_the_comparison_sees_a_different_world(tmp_path, clean):
    assert run(tmp_path, image=binary(numpy.where(GREY == 205, 254, GREY).astype("u1"))) != clean


@pytest.mark.emulated
def test_a_saved_map_can_be_explored_in_its_turn(tmp_path):
    world = worlds.world(tmp_path, [(0, 0, 3, 2)], [(1.4, 0.7, 1.6, 2)])
    first = harness.sim(tmp_path / "first", world, "--start", "0.7,1,0")
    first.assert_explored()
    second = harness.sim(tmp_path / "second", first.folder / "map.yaml", "--start", "0.7,1,0")
    second.assert_explored()
    assert second.summary["reachable_m2"] == pytest.approx(first.summary["reachable_m2"], rel=0.1)
