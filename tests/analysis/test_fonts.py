import io
import re
import zlib

import pytest
from fontTools.ttLib import TTFont
from matplotlib.backends import _backend_pdf_ps

from ecosweep.analysis.style import render


def embedded(text, path):
    """The characters of the fonts in a PDF of this text."""
    render(lambda figure: figure.subplots().set_title(text), [path])
    streams = re.findall(rb"(?s)/Length1 .*?stream\n(.*?)\nendstream", path.read_bytes())
    fonts = (TTFont(io.BytesIO(zlib.decompress(stream))) for stream in streams)
    return {chr(code) for font in fonts for code in font.getBestCmap()}


@pytest.mark.parametrize("text", ["γ = −0.5", "Åsa's Жук"])
def test_a_pdf_has_all_its_characters_and_matplotlib_is_left_as_it_was(text, tmp_path):
    own = _backend_pdf_ps.get_glyphs_subset
    assert embedded(text, tmp_path / "a.pdf") >= set(text)
    assert _backend_pdf_ps.get_glyphs_subset is own


def test_usual_labels_share_one_subset(tmp_path):
    assert embedded("n = 1", tmp_path / "a.pdf") == embedded("share", tmp_path / "b.pdf")
