"""What every magic has: its line untouched, the caller's variables, and help."""

import inspect
from collections import ChainMap
from collections.abc import Callable
from typing import Any, TypeVar

from IPython.core.interactiveshell import InteractiveShell
from IPython.core.magic import Magics, needs_local_scope, no_var_expand

from nbemcc.notebook.syntax import Syntax
from nbemcc.notebook.values import Namespace

Method = TypeVar("Method", bound=Callable[..., Any])


def takes(*forms: Syntax) -> Callable[[Method], Method]:
    """Give a magic its line untouched, with the caller's variables, and add its arguments to its help."""

    def decorate(method: Method) -> Method:
        usage = "\n".join(form.usage for form in forms)
        method.__doc__ = f"{usage}\n\n{inspect.getdoc(method)}\n\n{forms[0].flag_help}".rstrip()
        return no_var_expand(needs_local_scope(method))

    return decorate


class ScopedMagics(Magics):
    shell: InteractiveShell

    def _names(self, local_ns: Namespace | None) -> Namespace:
        return ChainMap(dict(local_ns or {}), self.shell.user_ns)
