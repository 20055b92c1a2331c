"""A Matplotlib figure that keeps the house style wherever it is saved or shown."""

import io
from collections.abc import Callable
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ecosweep.analysis.fallback_fonts import add_fallback_fonts
from ecosweep.analysis.style import house_style


class StyledFigure(Figure):
    def savefig(self, *args: Any, **options: Any) -> None:
        with house_style():
            super().savefig(*args, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """For a notebook that has not imported pyplot."""
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue(), {"width": round(self.get_figwidth() * 120)}


def drawn(draw: Callable[[Figure], None]) -> Figure:
    with house_style():
        layout = ConstrainedLayoutEngine()
        figure = FigureCanvasAgg(StyledFigure(layout=layout)).figure
        draw(figure)
        add_fallback_fonts(figure)
        # Left in place, the engine would lay the figure out again for each file.
        layout.execute(figure)
        figure.set_layout_engine(None)
    return figure
