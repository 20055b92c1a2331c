"""Spares each PDF the cutting down of its fonts, which is a third of the time of a small picture.

A font is cut down once, to the characters that labels usually have. Matplotlib has no hook for
this, so one of its functions is stood in for. Where that is not as we know it, it is left alone.
"""

import contextlib
import functools
import hashlib
import io
import string
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import fontTools
import matplotlib
from fontTools.ttLib import TTFont
from matplotlib.backends import _backend_pdf_ps
from matplotlib.font_manager import get_font

from ecosweep import cache
from ecosweep.inputs.greek import GREEK

_USUAL = "".join([string.ascii_letters, string.digits, string.punctuation, " −…", *GREEK.values()])
_backend: Any = _backend_pdf_ps
_subset = getattr(_backend, "get_glyphs_subset", None)
_Subset: Any = getattr(_backend, "SubsetResults", None)


@contextlib.contextmanager
def subsets_kept() -> Iterator[None]:
    """Use it within `house_style`, which keeps our other threads out."""
    if not (_subset and getattr(_Subset, "_fields", ()) == ("font", "glyph_index_map")):
        yield
        return
    before, _backend.get_glyphs_subset = _backend.get_glyphs_subset, _kept_subset
    try:
        yield
    finally:
        _backend.get_glyphs_subset = before


@contextlib.contextmanager
def _kept_subset(file: Any, glyphs: Collection[int]) -> Iterator[Any]:
    assert _subset is not None
    content, places = _usual_subset(file)
    if places.keys() >= set(glyphs):
        with TTFont(io.BytesIO(content), recalcTimestamp=False) as font:
            yield _Subset(font, places)
    else:
        with _subset(file, glyphs) as subset:
            yield subset


@functools.lru_cache(maxsize=16)
def _usual_subset(file: Any) -> tuple[bytes, dict[int, int]]:
    """The font's bytes, and the place there of each glyph that it has kept."""

    def cut_down() -> tuple[bytes, dict[int, int]]:
        assert _subset is not None
        font = get_font(file)
        with _subset(file, {font.get_char_index(ord(each)) for each in _USUAL}) as subset:
            return _backend.font_as_file(subset.font).getvalue(), subset.glyph_index_map

    content = hashlib.sha256(Path(file).read_bytes()).digest(), getattr(file, "face_index", 0)
    return cache.kept("font", cut_down, content, _USUAL, matplotlib.__version__, fontTools.version)
