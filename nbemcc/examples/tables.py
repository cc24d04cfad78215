"""Tables of counts, written briefly."""

from collections.abc import Sequence
from itertools import product

import pandas as pd


def count_table(counts: Sequence[int], **states: Sequence[str]) -> pd.DataFrame:
    """A row for each combination of states, the last variable varying fastest, with its count in `n`."""
    return pd.DataFrame(list(product(*states.values())), columns=list(states)).assign(n=list(counts))
