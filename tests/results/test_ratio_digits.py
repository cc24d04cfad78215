"""Each end of a ratio shows its own significant digits."""

import math

from nbemcc.base.precision import Precision


def test_a_ratios_tiny_end_is_not_printed_as_zero():
    ratio = Precision(limits=(0, math.inf), rarest=1e-6)
    assert ratio.interval_text(9e-6, 333337.33333) == "[9.00e-06, 333337.3333]"
    assert ratio.interval_text(9e-6, math.inf) == "[9.00e-06, inf]"
    assert ratio.interval_text(1e-12, 2.5) == "[0.0000, 2.5000]"


def test_a_probabilitys_ends_share_their_decimals():
    assert Precision(rarest=1e-6).interval_text(9e-6, 0.5) == "[0.0000, 0.5000]"
