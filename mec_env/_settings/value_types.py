"""The types of the values that users give us, as a checker should see them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

Integer = int | np.integer[Any]
"""A checker does not take NumPy's integers for `int`, and users pass them all the time."""
Number = float | np.integer[Any] | np.floating[Any]
Flag = bool | np.bool_
Distribution = float | Mapping[str, Any]
"""A number, `{"choice": [...]}`, `{"uniform": [low, high]}` or `{"each": [...]}`."""
