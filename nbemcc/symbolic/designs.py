"""What a study can show, whatever its counts are."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from nbemcc.data.cells import UNOBSERVED
from nbemcc.data.records import Arm, Records
from nbemcc.language.expressions import Expression
from nbemcc.model.scm import SCM

Setting = tuple[tuple[str, int], ...]
"""Variables, each with the position of a state."""


@dataclass(frozen=True)
class Design:
    """Studies with equal designs estimate the same probabilities."""

    name: str = field(compare=False)
    observed: frozenset[str]
    """The variables with a column that is not wholly blank, apart from those in `do`."""
    do: tuple[str, ...] = ()
    arms: tuple[Arm, ...] = ((),)
    selector: Expression | None = None
    local: frozenset[str] = frozenset()
    with_blanks: frozenset[str] = frozenset()
    share_is_known: bool = True


@dataclass(frozen=True)
class Observable:
    """P(outcome | given, do), in the studies with one design. With `lost`, the share that its selector rejects."""

    design: int
    outcome: Setting
    given: Setting = ()
    do: Setting = ()
    lost: bool = False

    @property
    def table(self) -> tuple[int, Setting, Setting]:
        """The rows of a linear form that agree on this sum to 1."""
        return self.design, self.given, self.do


def complete_survey(model: SCM) -> Design:
    return Design("survey", frozenset(model.endogenous))


def design_of(records: Records) -> Design:
    blank = {name: codes == UNOBSERVED for name, codes in records.codes.items() if name not in records.do}
    observed = frozenset(name for name, rows in blank.items() if not rows.all())
    return Design(
        records.name,
        observed,
        records.do,
        tuple(sorted({*records.arms(), *(loss.arm for loss in records.losses if loss.count)})),
        records.selector,
        records.local,
        with_blanks=frozenset(name for name in observed if blank[name].any()),
        share_is_known=not any(loss.shares for loss in records.losses),
    )


def designs_of(studies: Sequence[Records]) -> list[Design]:
    """Chances are local only beside another study."""
    return [design_of(own if len(studies) > 1 else replace(own, local=frozenset())) for own in studies]
