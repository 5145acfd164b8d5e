import runpy
from pathlib import Path
from xml.etree import ElementTree

import pytest

import cellwire as cw

FOLDER = Path(__file__).parents[2] / "docs" / "images"
DRAWINGS = runpy.run_path(str(FOLDER / "make.py"))["DRAWINGS"]


def content(svg):
    """Words and arrows, but not positions: another SciPy may find another equally good layout."""
    return sorted(
        (sorted(group.itertext()), sum(shape.tag.endswith("polygon") for shape in group))
        for group in ElementTree.fromstring(svg)
    )


@pytest.mark.parametrize("file", DRAWINGS)
def test_the_manual_s_drawings_are_current(file):
    name, unfold = DRAWINGS[file]
    fresh = cw.draw(name, unfold=unfold, caption=False).svg
    kept = (FOLDER / file).read_text("utf-8")
    assert content(kept) == content(fresh), "run 'python docs/images/make.py'"
