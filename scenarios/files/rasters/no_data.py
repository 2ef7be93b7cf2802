"""Codes for "no data" that a raster uses but does not declare.

Any of them can also be an honest value, so each is judged by the values around it.
"""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.errors import counted

log = logging.getLogger("scenarios")

_RARE_BY_CHANCE = (
    *(9999, 99_999, 999_999, 9_999_999, 99_999_999, 999_999_999, 32_766, 32_767, 65_534, 65_535),
    *(-99, -999, -9999, -99_999, -999_999, -32_767, -32_768),
)
_COMMON_BY_CHANCE = (255, 999)
_NEAR = 0.05  # as a share of the code
_FEWEST_IN_A_HEAP = 3


def undeclared_codes(path: Path, dtype: Any, values: Callable[[], Iterator[Any]]) -> list[float]:
    """`values` gives the stored values of the cells with data, in parts."""
    extremes = [np.iinfo(dtype).min, np.iinfo(dtype).max] if dtype.kind in "iu" else []
    suspects = np.array([*_RARE_BY_CHANCE, *_COMMON_BY_CHANCE, *filter(None, extremes)], float)
    suspects = suspects.astype(dtype) if dtype.kind == "f" else suspects
    counts = Counter[float]()
    for part in values():
        present, cells = np.unique(part[np.isin(part, suspects)], return_counts=True)
        counts.update(dict(zip(present.tolist(), cells.tolist(), strict=True)))
    if not counts:
        return []

    near, rivals, has_others = Counter[float](), Counter[float](), False
    for part in values():
        others = part[~np.isin(part, suspects) & (np.abs(part) < 1e10)].astype(float)
        has_others |= bool(len(others))
        for code in counts:
            near[code] += int((np.abs(others / code - 1) <= _NEAR).sum())
            rivals[code] += int((others / code >= 0.5).sum())

    codes = []
    for code, count in sorted(counts.items()):
        stands_apart = not rivals[code]
        is_a_heap = count >= _FEWEST_IN_A_HEAP and count > 2 * near[code]
        if code in extremes and abs(code) <= 255:  # a byte may also be full
            is_code = stands_apart or (is_a_heap and not near[code])
            is_doubtful = is_a_heap or not near[code]
        elif code in _COMMON_BY_CHANCE:
            is_code, is_doubtful = False, stands_apart and has_others and count > 1
        else:
            is_code, is_doubtful = stands_apart or is_a_heap, code in extremes and not near[code]
        found = f"{path}: {code:.0f} in {counted(count, 'cell')}"
        if is_code:
            codes.append(code)
            log.warning("%s is taken as no data; if it is a true value, set no_data = []", found)
        elif is_doubtful:
            log.warning(
                "%s is taken as a true value. If it stands for no data, set no_data = %.0f; "
                "if not, no_data = []",
                *(found, code),
            )
    return codes
