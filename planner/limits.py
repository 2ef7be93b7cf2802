"""What sites use up, and the one test of whether a set of them is allowed."""

from typing import Any, NamedTuple

from planner.arrays import Floats


class Limit(NamedTuple):
    """Something that sites use up: money, a number of gNBs, power.

    `use` has an entry for each row of the links. Whole units, such as cents, keep sums exact.
    """

    use: Floats
    available: float
    is_a_count: bool = False  # of sites, where the first limit is not money in cents


def within(left: Any, *uses: Any) -> Any:
    """Whether these uses together stay within what is left of every limit.

    Limits lie along the first axis. Uses with a second axis get an answer for each of its entries.
    The kernels compile this very function.
    """
    is_allowed: Any = True
    for limit in range(len(left)):
        used = 0.0
        for use in uses:
            used = used + use[limit]
        is_allowed = is_allowed & (used <= left[limit])
    return is_allowed
