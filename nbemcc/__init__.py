"""Bound counterfactuals in discrete structural causal models. In a notebook: `%load_ext nbemcc`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nbemcc.auxiliary import AuxiliaryModel
from nbemcc.bounds import Bounds, ConfidenceInterval
from nbemcc.data.selection import apply_selector
from nbemcc.data.splitting import split_studies
from nbemcc.data.study import Study
from nbemcc.errors import (
    DataError,
    ModelError,
    NbemccError,
    NbemccWarning,
    ParseError,
    QueryError,
    TooLargeError,
)
from nbemcc.formats.graphs import from_networkx
from nbemcc.formats.model_text import parse_model
from nbemcc.model.model import Model
from nbemcc.model.uai import read_uai, write_uai
from nbemcc.query.parser import parse_query
from nbemcc.query.query import Query
from nbemcc.version import __version__

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

    from nbemcc import examples
    from nbemcc.comparison import Comparison, compare
    from nbemcc.fitting.emcc import Fitter, emcc
    from nbemcc.fitting.fit import Fit
    from nbemcc.fitting.verdict import Compatibility
    from nbemcc.formats.saved import load
    from nbemcc.notebook.panels.workbench import Workbench
    from nbemcc.sensitivity import Sweep, sweep
    from nbemcc.sharp.confidence import confidence_interval
    from nbemcc.sharp.solve import sharp_bounds
    from nbemcc.twin import TwinNetwork

# These need SciPy or matplotlib, which load on first use.
_LAZY = {
    "Compatibility": "fitting.compatibility",
    "Fit": "fitting.fit",
    "Fitter": "fitting.emcc",
    "emcc": "fitting.emcc",
    "load": "formats.saved",
    "Comparison": "comparison",
    "compare": "comparison",
    "Sweep": "sensitivity",
    "sweep": "sensitivity",
    "sharp_bounds": "sharp.solve",
    "confidence_interval": "sharp.confidence",
    "TwinNetwork": "twin",
    "Workbench": "notebook.panels.workbench",
}

__all__ = [
    "AuxiliaryModel",
    "Bounds",
    "Comparison",
    "Compatibility",
    "ConfidenceInterval",
    "DataError",
    "Fit",
    "Fitter",
    "Model",
    "ModelError",
    "NbemccError",
    "NbemccWarning",
    "ParseError",
    "Query",
    "QueryError",
    "Study",
    "Sweep",
    "TooLargeError",
    "TwinNetwork",
    "Workbench",
    "__version__",
    "apply_selector",
    "compare",
    "confidence_interval",
    "emcc",
    "examples",
    "from_networkx",
    "load",
    "parse_model",
    "parse_query",
    "read_uai",
    "sharp_bounds",
    "split_studies",
    "sweep",
    "write_uai",
]


def load_ipython_extension(shell: "InteractiveShell") -> None:
    """What `%load_ext nbemcc` calls."""
    from nbemcc.notebook.extension import install

    install(shell)


def __getattr__(name: str) -> Any:
    if name == "examples":
        return import_module("nbemcc.examples")
    if name not in _LAZY:
        raise AttributeError(f"module 'nbemcc' has no attribute {name!r}")
    return getattr(import_module(f"nbemcc.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
