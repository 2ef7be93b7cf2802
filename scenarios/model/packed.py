"""An array as text, so that it is immutable, compares by value and stores as JSON."""

import base64
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Packed:
    dtype: str
    shape: tuple[int, ...]
    deflated: str = field(repr=False)

    @classmethod
    def of(cls, values: ArrayLike, dtype: str) -> "Packed":
        array = np.asarray(values).astype(dtype)
        return cls(dtype, array.shape, base64.b64encode(zlib.compress(array.tobytes())).decode())

    @cached_property
    def array(self) -> NDArray[Any]:
        content = zlib.decompress(base64.b64decode(self.deflated))
        return np.frombuffer(content, self.dtype).reshape(self.shape)
