"""Build Arrow columns without `pyarrow.array`, which imports pandas wherever that is installed.

That import would take a quarter of a short command's time.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

# The Python types that each type of column takes with no conversion.
_PLAIN_TYPES: dict[pa.DataType, set[type]] = {
    pa.string(): {str},
    pa.int64(): {int, np.int64},
    pa.float64(): {float, np.float64},
    pa.bool_(): {bool, np.bool_},
}


def arrow_column(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """Return the same as `pyarrow.array(values, kind)`, to which any conversion is left."""
    if kind not in _PLAIN_TYPES or not set(map(type, values)) <= {type(None), *_PLAIN_TYPES[kind]}:
        return pa.array(values, kind)
    buffers: list[Any]
    if kind == pa.string():
        texts = [(value or "").encode() for value in values]
        buffers = [np.array([0, *np.cumsum([*map(len, texts)]).tolist()], np.int32), b"".join(texts)]
    elif kind == pa.bool_():
        buffers = [_bits([bool(value) for value in values])]
    else:
        numbers = [0 if value is None else value for value in values]
        buffers = [np.array(numbers, np.int64 if kind == pa.int64() else np.float64)]
    is_present = [value is not None for value in values]
    validity = None if all(is_present) else pa.py_buffer(_bits(is_present))
    return pa.Array.from_buffers(kind, len(values), [validity, *map(pa.py_buffer, buffers)])


def _bits(flags: list[bool]) -> bytes:
    return np.packbits(np.array(flags, bool), bitorder="little").tobytes()
