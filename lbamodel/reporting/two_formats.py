"""A figure drawn once, into an SVG and a bitmap together.

Most of Matplotlib's time goes on placing ticks and measuring text, which `savefig` does anew for each format. Here the
figure is worked out in the SVG's points, and each stroke is also passed, enlarged, to the renderer of the bitmap.
"""

import functools
import io
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase, GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedPath

_POINTS_PER_INCH = 72

# Years, units and the names of series recur from figure to figure.
_size_of_text = functools.lru_cache(maxsize=4096)(text_to_path.get_text_width_height_descent)


@functools.lru_cache(maxsize=4096)
def _outline_of_text(text: str, font: FontProperties, ismath: bool) -> Path:
    """In points. Filling a known outline is far quicker than setting the letters again."""
    vertices, codes = text_to_path.get_text_path(font, text, ismath)
    scale = font.get_size_in_points() / text_to_path.FONT_SCALE
    return Path(scale * np.reshape(vertices, (-1, 2)), codes)


class Canvas(FigureCanvasBase):
    """Make it before the figure is laid out, which then measures text as the drawing will."""

    def __init__(self, figure: Figure, dots_per_inch: int) -> None:
        super().__init__(figure)
        figure.set_dpi(_POINTS_PER_INCH)
        self._renderer = _Renderer(dots_per_inch)

    def get_renderer(self) -> RendererBase:
        return self._renderer

    def pixels_and_svg(self) -> tuple[np.ndarray, str]:
        """The pixels are [row, column, (red, green, blue, alpha)]."""
        renderer, text = self._renderer, io.StringIO()
        width, height = self.figure.get_size_inches()
        renderer.begin(width, height, text)
        self.figure.draw(renderer)
        renderer.svg.finalize()
        return np.asarray(renderer.bitmap.buffer_rgba()), text.getvalue()


class _Renderer(RendererBase):
    """The methods and their arguments are Matplotlib's. Widths and dashes are in points for both renderers."""

    def __init__(self, dots_per_inch: int) -> None:
        super().__init__()
        self._dots_per_inch, self._factor = dots_per_inch, dots_per_inch / _POINTS_PER_INCH
        self._enlarging = np.diag([self._factor, self._factor, 1])

    def begin(self, width_inches: float, height_inches: float, text: io.StringIO) -> None:
        dots = self._dots_per_inch
        width, height = width_inches * _POINTS_PER_INCH, height_inches * _POINTS_PER_INCH
        self.svg: Any = RendererSVG(width, height, text, image_dpi=dots, metadata={"Date": None})
        self.bitmap: Any = RendererAgg(
            int(width_inches * dots + 1e-8), int(height_inches * dots + 1e-8), dots
        )

    def _enlarged(self, transform: Transform) -> Affine2D:
        return Affine2D(self._enlarging @ transform.get_affine().get_matrix())

    def _for_bitmap(self, gc: GraphicsContextBase) -> GraphicsContextBase:
        """With its clipping enlarged."""
        rectangle, (path, transform) = gc.get_clip_rectangle(), gc.get_clip_path()
        if rectangle is None and path is None:
            return gc
        enlarged = GraphicsContextBase()
        enlarged.copy_properties(gc)
        if rectangle is not None:
            enlarged.set_clip_rectangle(Bbox(self._factor * rectangle.get_points()))
        if path is not None and transform is not None:
            enlarged.set_clip_path(TransformedPath(path, self._enlarged(transform)))  # type: ignore[arg-type]
        return enlarged

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self.svg.get_canvas_width_height()

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        return _size_of_text(s, prop.copy(), ismath)

    def get_image_magnification(self) -> float:
        return self._factor

    def open_group(self, s: str, gid: Any = None) -> None:
        self.svg.open_group(s, gid)

    def close_group(self, s: str) -> None:
        self.svg.close_group(s)

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        self.svg.draw_path(gc, path, transform, rgbFace)
        self.bitmap.draw_path(self._for_bitmap(gc), path, self._enlarged(transform), rgbFace)

    def draw_markers(
        self, gc: Any, marker_path: Any, marker_trans: Any, path: Any, trans: Any, rgbFace: Any = None
    ) -> None:
        self.svg.draw_markers(gc, marker_path, marker_trans, path, trans, rgbFace)
        shape, places = self._enlarged(marker_trans), self._enlarged(trans)
        self.bitmap.draw_markers(self._for_bitmap(gc), marker_path, shape, path, places, rgbFace)

    def draw_path_collection(self, gc: Any, *arguments: Any, **options: Any) -> None:  # type: ignore[override]
        self.svg.draw_path_collection(gc, *arguments, **options)
        transform, paths, each, offsets, offset_transform, *looks = arguments
        shapes, places = self._enlarged(transform), self._enlarged(offset_transform)
        self.bitmap.draw_path_collection(
            self._for_bitmap(gc), shapes, paths, each, offsets, places, *looks, **options
        )

    def draw_quad_mesh(self, gc: Any, *arguments: Any) -> None:  # type: ignore[override]
        self.svg.draw_quad_mesh(gc, *arguments)
        transform, columns, rows, corners, offsets, offset_transform, *looks = arguments
        shapes, places = self._enlarged(transform), self._enlarged(offset_transform)
        self.bitmap.draw_quad_mesh(
            self._for_bitmap(gc), shapes, columns, rows, corners, offsets, places, *looks
        )

    def draw_image(self, gc: Any, x: float, y: float, im: Any, transform: Any = None) -> None:
        self.svg.draw_image(gc, x, y, im)
        self.bitmap.draw_image(self._for_bitmap(gc), self._factor * x, self._factor * y, im)

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        self.svg.draw_text(gc, x, y, s, prop, angle, ismath, mtext)
        # Text alone is placed from the top.
        place = Affine2D().rotate_deg(angle).translate(x, self.svg.height - y).scale(self._factor)
        filling = self._for_bitmap(gc)
        filling.set_linewidth(0)
        filling.set_snap(False)
        self.bitmap.draw_path(filling, _outline_of_text(s, prop.copy(), ismath), place, gc.get_rgb())
