"""The type of every NumPy array."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]
