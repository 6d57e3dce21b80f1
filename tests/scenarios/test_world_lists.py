"""A list of worlds as spreadsheets save it gives the same runs as a plain one."""
import pytest

import harness
import worlds

PLAIN = "name\tyaml\tx\ty\tyaw\nBüro_東京\t{0}\t0.75\t1\t-0.5\n"


def commands(tmp_path, text, encoding="utf-8", name="starts.tsv", status=0):
    world = worlds.world(tmp_path, [(0, 0, 3, 2)], [])
    (tmp_path / name).write_bytes(text.format(world.name).encode(encoding))
    return harness.gradex("bench", tmp_path / name, "--strategies", "default", "--commands",
                          status=status)


@pytest.mark.parametrize("form", [
    (PLAIN.replace("\n", "\r\n"), "utf-16", "starts.txt"),
    ('Worlds;;\n\nYaw;Name;YAML;X (m);Y (m)\n-0,5;"Büro 東京";{0};0,75;1\n;;;;\n', "utf-8-sig",
     "starts.csv"),
    ('Büro_東京,{0},"0,75",1,\u22120.5', "utf-8", "starts.csv"),
], ids=["Unicode text", "semicolons and a title", "no header"])
def test_the_runs_are_the_same(tmp_path, form):
    plain = commands(tmp_path, PLAIN).stdout
    assert "Büro_東京" in plain and "0.75,1,-0.5" in plain
    assert commands(tmp_path, *form).stdout == plain


@pytest.mark.parametrize("text, words", [
    (PLAIN.replace("0.75", "1,234"), "line 2: x is '1,234'"),
    (PLAIN.replace("0.75", "75 cm"), "line 2: x is '75 cm'"),
    (PLAIN.replace("0.75", "0,75").replace("\t", ","), "line 2 has too many cells"),
], ids=range(3))
def test_a_doubtful_number_is_refused(tmp_path, text, words):
    assert words in commands(tmp_path, text, status=2).stderr
