"""Warns of what an export leaves out."""

import warnings

from nbemcc.base.errors import NbemccWarning, listing
from nbemcc.model.scm import SCM


def warn_of_assumptions(model: SCM, export: str) -> None:
    if model.assumptions:
        message = f"{export} cannot hold assumptions, so it leaves out {listing(model.assumptions)}. Use to_text()."
        warnings.warn(message, NbemccWarning, stacklevel=4)
