"""The result of `%%bounds`."""

from typing import Any

from nbemcc.api.bounds import Bounds
from nbemcc.display.bundles import bounds_bundle, bounds_text


class BoundsList(list[Bounds]):
    """Bounds that show in one plot."""

    def __repr__(self) -> str:
        return bounds_text(self)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return bounds_bundle(self) if self else {}
