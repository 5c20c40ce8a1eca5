"""How long the interior point method's steps are, and when it gives up."""

import math

_PATIENCE = 40  # iterations without progress that count as a stall
_SHORTEN_AFTER = 4  # and those after which steps get shorter
_PROGRESS = 0.9  # of the best so far


class Pace:
    """Steps shorten while there is no progress, and lengthen again while there is.

    They must recover, because among millions of variables the textbook's step is nearly zero: a method that is left
    with it after a few bad stretches never removes the last residuals.
    """

    def __init__(self) -> None:
        self.length = 1.0
        self._idle = 0
        self._least_error = self._least_left = math.inf

    @property
    def stalled(self) -> bool:
        return self._idle > _PATIENCE

    def record(self, error: float, products: float, residuals: float, floor: float) -> None:
        """Take in an iterate. No step aims the products below `floor`, so only what is above it can show progress."""
        left = max(products - floor, 0.0) + residuals
        if error < _PROGRESS * self._least_error or left < _PROGRESS * self._least_left:
            self._idle, self._least_left = 0, min(self._least_left, left)
            self.length = min(self.length * 2 ** (1 / _SHORTEN_AFTER), 1.0)
        else:
            self._idle += 1
            if self._idle % _SHORTEN_AFTER == 0:
                self.length /= 2
        self._least_error = min(self._least_error, error)
