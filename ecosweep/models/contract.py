"""The contract of a model, under the name by which users' files import it."""

from ecosweep.contract import (
    Detail,
    InputFile,
    Label,
    Model,
    ModelParameters,
    Output,
    Outputs,
    Status,
    check_correlation,
    locate,
)

__all__ = [
    "Detail",
    "InputFile",
    "Label",
    "Model",
    "ModelParameters",
    "Output",
    "Outputs",
    "Status",
    "check_correlation",
    "locate",
]
