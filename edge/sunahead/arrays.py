"""Names for the kinds of array that pass between stages."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# The dtypes are left open because numpy's and OpenCV's stubs lose them in ordinary arithmetic.
Picture: TypeAlias = NDArray[Any]
"""uint8, (row, column) mono or (row, column, 3) in OpenCV's blue-green-red order."""
Field: TypeAlias = NDArray[Any]
"""float32, (row, column)."""
Mask: TypeAlias = NDArray[Any]
"""bool, (row, column)."""
Stack: TypeAlias = NDArray[Any]
"""Floats with time as the first axis, oldest first."""
Series: TypeAlias = NDArray[Any]
"""Floats, one for each lead."""
Array: TypeAlias = NDArray[Any]
"""Any other array; its shape is given where it is used."""

State: TypeAlias = dict[str, Array]
"""What a learner keeps across restarts: named numeric arrays."""
