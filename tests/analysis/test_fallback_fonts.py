import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager, get_data_path
from support.cubes import make_cube

from ecosweep.analysis.picture import draw_picture
from ecosweep.analysis.style import render

pytestmark = pytest.mark.filterwarnings("error")
CUBE = make_cube({"地点": ["森", "湖"], "種": ["鹿", "b"]}, {"量": [[[1.0], [2]], [[3], [4]]]})


@pytest.fixture
def installed(monkeypatch, tmp_path):
    """A folder that stands for the system's fonts. Matplotlib knows only those that it ships."""
    manager = font_manager.fontManager
    own = [font for font in manager.ttflist if font.fname.startswith(get_data_path())]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: map(str, tmp_path.glob("*.ttf")))
    return tmp_path


def write_font(path, characters):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 700))
    pen.lineTo((800, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "triangle"], pen.glyph())
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap({ord(character): "triangle" for character in characters})
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": path.stem, "styleName": "Regular", "psName": path.stem})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)


def pdf_of_the_picture(folder):
    render(lambda figure: draw_picture(figure, CUBE, {}), [folder / "a.png", folder / "a.pdf"])
    return (folder / "a.pdf").read_bytes()


def test_a_newly_installed_font_supplies_the_missing_characters(installed, warned):
    write_font(installed / "Triangles.ttf", "地点森湖種鹿量")
    (installed / "damaged.ttf").write_text("not a font")
    pdf = pdf_of_the_picture(installed)
    assert b"Triangles" in pdf
    assert b"LastResort" not in pdf
    assert warned == []


def test_characters_that_no_font_has_give_one_notice_and_no_raw_warning(installed, warned):
    write_font(installed / "Partial.ttf", "地点森湖種量")
    pdf_of_the_picture(installed)
    (notice,) = warned
    assert notice.startswith('No installed font has the characters "鹿", so')
