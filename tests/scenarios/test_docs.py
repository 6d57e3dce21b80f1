"""The manual agrees with the repository, and the tutorial works as typed."""
import re
import subprocess
import sys

import pytest

import harness

DOCS = harness.ROOT / "docs"
PAGES = [harness.ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    """The page without its code blocks."""
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(), flags=re.M | re.S)


def links(page):
    """(file, anchor) for each relative link and image."""
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in targets]


def anchors(page):
    """The anchors that GitHub makes from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_anchors_and_images_resolve(page):
    assert [(file, anchor) for file, anchor in links(page)
            if not file.exists() or (anchor and anchor not in anchors(file))] == []


def test_every_page_and_image_is_linked():
    linked = {file for page in PAGES for file, _ in links(page) if file != page}
    assert {*DOCS.glob("*.md"), *DOCS.glob("images/*")} - linked == set()


@each_page
def test_source_paths_exist(page):
    paths = re.findall(r"(?<![\w/.-])(?:\w+_d|common|tools|tests|docs|\.ci)/[\w./-]*",
                       page.read_text())
    # A name in capitals, as in tests/FOLDER/, is a placeholder.
    real_paths = [path.rstrip(".") for path in paths if not re.search(r"[A-Z]{4}", path)]
    assert [path for path in real_paths if not (harness.ROOT / path).exists()] == []


def test_each_equation_names_a_function_that_is_defined_in_the_named_file():
    text = (DOCS / "method.md").read_text()
    reference = r"`(\w+)\(\)`\s+in\s+`([\w./]+)`"
    introductions = text.split("```math")[:-1]
    assert introductions and all(re.search(reference, part) for part in introductions)
    for function, file in re.findall(reference, text):
        source = (harness.ROOT / file).read_text()
        assert re.search(rf"^\w[^(\n]*\b{function}\(", source, re.M), (function, file)


@pytest.mark.plain
def test_the_tutorial_works_as_typed(tmp_path):
    script = harness.ROOT / "tools/docs/run_tutorial.py"
    subprocess.run([*harness.on_one_core(), sys.executable, script, harness.BIN, tmp_path],
                   check=True, timeout=harness.PATIENCE_S)
    harness.Results(tmp_path / "flat").assert_explored()
    assert (tmp_path / "no-slam/map.png").exists()
    keep_out = harness.Results(tmp_path / "keep-out")
    assert keep_out.summary["unreachable"]
    assert [(x, y) for _, x, y, _ in keep_out.track() if x < 6 and y < 4.3] == []
