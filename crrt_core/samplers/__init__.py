"""Ways to draw copies of x. Pass one, or its name, as `sampler`."""

from crrt_core.protocols import Law, Sampler
from crrt_core.samplers.independent import Independent
from crrt_core.samplers.mean import Mean
from crrt_core.samplers.permutation import Permutation
from crrt_core.samplers.sufficient import Sufficient

__all__ = ["Independent", "Law", "Mean", "Permutation", "Sampler", "Sufficient"]
