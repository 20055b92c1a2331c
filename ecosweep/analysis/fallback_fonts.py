"""Finds installed fonts for the characters that the house font lacks, such as Chinese ones."""

import contextlib
import logging
import warnings

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from ecosweep.notices import logger

LAST_RESORT = "Last Resort High-Efficiency"
"""Matplotlib's font of boxes. It warns of each box, unless the font is asked for by name."""
MOST_QUOTED = 10


def add_fallback_fonts(figure: Figure) -> None:
    """Give each text the fonts that it needs, and warn once of characters that no font has."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    lacking = {text: _lacking(text.get_fontproperties(), text.get_text()) for text in texts}
    if not (missing := "".join(dict.fromkeys("".join(lacking.values())))):
        return
    families, missing = _installed_families(missing)
    logging.getLogger(font_manager.__name__).addFilter(_is_not_about_weight)
    if missing:
        logger.warning(
            f'No installed font has the characters "{missing[:MOST_QUOTED]}"'
            f"{' and others' if len(missing) > MOST_QUOTED else ''}, so a figure shows boxes for "
            "them. Install a font that has them (Noto Sans CJK has Chinese, Japanese and Korean), "
            "then delete the figure and make it again."
        )
        if LAST_RESORT in font_manager.get_font_names():
            families.append(LAST_RESORT)
        else:  # An older Matplotlib.
            warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from")
    for text, characters in lacking.items():
        if characters:
            text.set_fontfamily([*text.get_fontfamily(), *families])


def _is_not_about_weight(record: logging.LogRecord) -> bool:
    """Some Chinese fonts come in a medium weight only, which serves well enough."""
    return not str(record.msg).startswith("findfont: Failed to find font weight")


def _lacking(font: FontProperties, text: str) -> str:
    """Return the visible characters of a text that a font does not have."""
    face = font_manager.get_font(font_manager.findfont(font))
    return "".join(c for c in text if c.isprintable() and not face.get_char_index(ord(c)))


def _installed_families(characters: str) -> tuple[list[str], str]:
    """Return the font families that supply these characters, and the characters that none has."""
    _register_new_fonts()
    upright = [font for font in font_manager.fontManager.ttflist if font.style == "normal"]
    supplies: dict[str, set[str]] = {}
    # A regular weight and a sans-serif face match the house font best.
    for font in sorted(upright, key=lambda f: (f.weight != 400, "Sans" not in f.name, f.name)):
        if font.name not in supplies and not font.name.replace(" ", "").startswith("LastResort"):
            with contextlib.suppress(OSError, RuntimeError):  # It is damaged, or was removed.
                face = FT2Font(font.fname)
                supplies[font.name] = {c for c in characters if face.get_char_index(ord(c))}
    families, left = [], set(characters)
    while supplies:
        # The font with the most comes first, so that a word is not set in several.
        best = max(supplies, key=lambda name: len(supplies[name] & left))
        if not supplies[best] & left:
            break
        families.append(best)
        left -= supplies[best]
    return families, "".join(c for c in characters if c in left)


def _register_new_fonts() -> None:
    """Matplotlib keeps its list of fonts on disk, and does not notice those installed since."""
    manager = font_manager.fontManager
    for path in sorted(set(font_manager.findSystemFonts()) - {f.fname for f in manager.ttflist}):
        with contextlib.suppress(OSError, RuntimeError):  # Matplotlib cannot use every font.
            manager.addfont(path)
