"""From what users pass as a sampler, to an object that does the work."""

from crrt_core.options import choose
from crrt_core.protocols import Sampler
from crrt_core.samplers import Independent, Mean, Permutation, Sufficient

_SAMPLERS: dict[str, type[Sampler]] = {
    "independent": Independent,
    "permutation": Permutation,
    "mean": Mean,
    "sufficient": Sufficient,
}


def as_sampler(sampler: str | Sampler) -> Sampler:
    if isinstance(sampler, Sampler) and not isinstance(sampler, type):
        return sampler
    return choose("sampler", sampler, _SAMPLERS)()  # type: ignore[arg-type]
