"""Ceilings, far above real use, that turn a slip of the finger into a quick refusal."""

import os
from dataclasses import dataclass

from ecosweep.errors import Place


@dataclass(frozen=True)
class Limit:
    """A ceiling that the environment variable of the same name can raise."""

    variable: str
    default: int
    unit: str

    @property
    def value(self) -> int:
        text = os.environ.get(self.variable)
        try:
            return self.default if text is None else int(float(text))
        except (ValueError, OverflowError):
            raise Place(self.variable).error(f'"{text}" is not a number.') from None

    def check(self, amount: float, place: Place) -> None:
        if amount > self.value:
            shown = f"{amount:,.0f}" if amount < 10**18 else "over 10^18"
            raise place.error(
                f"{shown} {self.unit} is past the limit of {self.value:,}. "
                f"To raise the limit, set the environment variable {self.variable}."
            )


YAML_BYTES = Limit("ECOSWEEP_MAX_YAML_BYTES", 250_000, "bytes in a YAML file")
YAML_DEPTH = Limit("ECOSWEEP_MAX_YAML_DEPTH", 20, "levels of nesting")
YAML_VALUES = Limit("ECOSWEEP_MAX_YAML_VALUES", 200_000, "values with aliases expanded")
TABLE_BYTES = Limit("ECOSWEEP_MAX_TABLE_BYTES", 100_000_000, "bytes in a table or matrix file")
CELLS = Limit("ECOSWEEP_MAX_CELLS", 2_000_000, "cells")
REPLICATES = Limit("ECOSWEEP_MAX_REPLICATES", 100_000_000, "replicates")
SPECIES = Limit("ECOSWEEP_MAX_SPECIES", 2_000, "species")
CACHE_BYTES = Limit("ECOSWEEP_MAX_CACHE_BYTES", 500_000_000, "bytes in the cache")
DISK_PERCENT = Limit("ECOSWEEP_MAX_DISK_PERCENT", 100, "percent of the free disk space")
