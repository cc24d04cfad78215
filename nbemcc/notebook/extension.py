"""Installs the magics in a shell."""

from IPython.core.interactiveshell import InteractiveShell

from nbemcc.notebook.completion import LINES, complete
from nbemcc.notebook.further_magics import FurtherMagics
from nbemcc.notebook.magics import NbemccMagics


def install(shell: InteractiveShell) -> None:
    """A second call changes nothing."""
    if shell.magics_manager and NbemccMagics.__name__ in shell.magics_manager.registry:
        return
    magics = NbemccMagics(shell)
    shell.register_magics(magics, FurtherMagics)
    shell.events.register("post_run_cell", magics.show_unseen)
    shell.set_hook("complete_command", complete, re_key=LINES)
