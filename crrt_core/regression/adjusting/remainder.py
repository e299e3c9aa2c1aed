"""What a basis leaves of the targets, once any levels for very many groups are taken out too."""

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis
from crrt_core.regression.adjusting.households import Levels
from crrt_core.regression.adjusting.survey import standard
from crrt_core.regression.adjusting.variables import Sorted


class Remainder:
    """`left`, `clipped` and `probe` are as in the basis."""

    def __init__(self, basis: Basis, levels: Levels | None = None) -> None:
        self.basis, self.levels = basis, levels
        self.span = levels.beside(basis.axes, basis.root) if levels else basis.span
        step = self.span.fit(basis.clipped) if levels else 0
        self.left, self.clipped = basis.left - step, basis.clipped - step
        self.probe: Array = standard(self.span.project(basis.probe)) if levels else basis.probe
        self.levelled: tuple[Sorted, ...] = levels.columns if levels else ()
