"""Many x against many y: the dCRT, with each column's fit on Z shared among its pairs."""

from crrt_core.screening.result import Screen
from crrt_core.screening.screening import screen

__all__ = ["Screen", "screen"]
