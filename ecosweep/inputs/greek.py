"""The parameters that papers print, and users may write, as Greek letters."""

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
GREEK = dict(zip(_NAMES.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))

CAPITALS = {
    name.capitalize(): letter.upper()
    for name, letter in GREEK.items()
    if letter.upper() in "ΓΔΘΛΞΠΣΦΨΩ"
}
"""The other capitals look like Latin letters, so that `Alpha` would pass for `A`."""
