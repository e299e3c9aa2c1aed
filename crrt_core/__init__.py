"""Model-X conditional independence tests: does x tell us anything about y once we know z?"""

import lazy_loader

# The names in __init__.pyi load on first use, so `crrt --help` need not wait for SciPy and Numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
