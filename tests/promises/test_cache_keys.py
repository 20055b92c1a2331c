"""An edit to a shared file does not discard the stored values of a built-in model unnoticed."""

import tarfile
from pathlib import Path

from ecosweep.models import NAMES
from ecosweep.sweep.code.loading import builtin

RECOMPUTED = {"glv", "food_web", "feasibility", "autoregressive"}
"""Add a model only if its values must be recomputed, and say so in docs/upgrading.md."""


def test_only_the_listed_models_have_other_keys_than_in_the_last_release():
    with tarfile.open(Path(__file__).with_name("release_021e1b3.tar.xz")) as archive:
        chunks = [Path(name).name for name in archive.getnames() if name.endswith(".zarr.zip")]
    stored = {chunk.split("-")[0]: "-".join(chunk.split("-")[:2]) for chunk in chunks}
    # The archive has no sweep of this model. The key is what the release gives for it.
    stored["nutrient_response"] = "nutrient_response-552c44b87c"
    released = stored.keys() & set(NAMES)
    assert len(released) == 14
    assert {name for name in released if builtin(name).ref.family != stored[name]} == RECOMPUTED
