"""The verdict, as users hold it."""

from __future__ import annotations

from typing import Any

from nbemcc.results.verdict import Verdict


class Compatibility(Verdict):
    """Whether the model can have produced the data. docs/verdict.md explains the tests."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        from nbemcc.display.bundles import compatibility_bundle

        return compatibility_bundle(self)
