"""One drawing gives what Matplotlib's own `savefig` gives for each format."""

import io

import numpy as np
from lxml import etree
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image
from scipy.ndimage import uniform_filter

from lbamodel.reporting import drawing


def every_kind_of_mark():
    with drawing.styled():
        figure = Figure((drawing.WIDTH_INCHES, 3.21), drawing.DOTS_PER_INCH)
        left, right = figure.subplots(1, 2)
        x = np.arange(12)
        left.plot(x, np.sqrt(x), "--D", label="a line")
        left.fill_between(x, 0, x / 4, alpha=0.3)
        left.scatter(x, 3 - x / 5, s=10 * x)
        left.vlines(x, 1, 2)
        left.bar([2, 9], [1, 2], hatch="////")
        left.set(xlim=(1, 9), ylabel="Crabs (millions)", title="Two lines\nof title")
        left.legend(loc="upper left")
        right.imshow(np.arange(12).reshape(3, 4), extent=(0, 2, 0, 3), aspect="auto")
        mesh = right.pcolormesh([2, 3, 4], [0, 1, 3], [[1, 2], [3, 4]], snap=True)
        mesh.set_clip_path(Circle((3, 1), 0.8, transform=right.transData))
        right.text(2.2, 2.2, "Slanted", rotation=30, weight="bold", size=14)
        right.set_xlim(0, 4)
    return figure


def saved(kind):
    file = io.BytesIO()
    with drawing.styled():
        every_kind_of_mark().savefig(file, format=kind)
    return file.getvalue()


def test_the_png_is_that_of_savefig():
    png, _ = drawing.png_and_svg(every_kind_of_mark(), None)
    ours, theirs = (
        np.array(Image.open(io.BytesIO(each)).convert("L"), float) for each in (png, saved("png"))
    )
    assert ours.shape == theirs.shape
    # An edge may fall in the next pixel. A mark that is missing or out of place changes a whole patch.
    assert np.abs(uniform_filter(ours - theirs, 9)).max() < 40
    assert np.abs(ours - theirs).mean() < 1.5


def test_the_svg_has_the_marks_and_words_of_savefig():
    _, svg = drawing.png_and_svg(every_kind_of_mark(), None)
    ours, theirs = (etree.fromstring(each) for each in (svg, saved("svg")))
    assert ours.get("viewBox") == theirs.get("viewBox")
    for tag, part in (("text", "x"), ("text", "style"), ("use", "x"), ("path", "d")):
        found, expected = (
            [mark.get(part) for mark in tree.iterfind(f".//{{*}}{tag}")] for tree in (ours, theirs)
        )
        assert found == expected and found
