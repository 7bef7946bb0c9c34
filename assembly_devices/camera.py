"""A depth camera that is fixed in the cell."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray


class Camera(Protocol):
    def capture(self) -> NDArray[np.float32]:
        """Returns rows of x, y and z in the camera's frame, in metres. A missing point is NaN."""
