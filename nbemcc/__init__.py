"""Bound counterfactuals in discrete structural causal models. In a notebook: `%load_ext nbemcc`."""

from typing import TYPE_CHECKING, Any

from nbemcc import api
from nbemcc.version import __version__

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

    from nbemcc import examples
    from nbemcc.api import *
    from nbemcc.notebook.panels.workbench import Workbench

__all__ = [*api.__all__, "Workbench", "__version__", "examples"]


def load_ipython_extension(shell: "InteractiveShell") -> None:
    """What `%load_ext nbemcc` calls."""
    from nbemcc.notebook.extension import install

    install(shell)


def __getattr__(name: str) -> Any:
    if name == "examples":
        import nbemcc.examples as examples

        return examples
    if name == "Workbench":
        from nbemcc.notebook.panels.workbench import Workbench

        return Workbench
    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
