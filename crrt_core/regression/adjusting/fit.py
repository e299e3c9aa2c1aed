"""Fit x and y to z together, so that whatever either one needs is taken out of both.

Shapes are chosen by sums of squares, which are blind to the sign of the product of the residuals.
So fitting noise costs some power, and adds no bias of its own.
"""

from dataclasses import dataclass

import numpy as np

from crrt_core.protocols import Array, Covariate
from crrt_core.regression.adjusting.basis import Basis, Block
from crrt_core.regression.adjusting.gaps import gaps_among, lines_across
from crrt_core.regression.adjusting.proxies import Proxies, proxies_among
from crrt_core.regression.adjusting.search import Search
from crrt_core.regression.adjusting.shapes import Lines, Products, Shape
from crrt_core.regression.adjusting.spread import Spread
from crrt_core.regression.adjusting.survey import Survey, standard
from crrt_core.regression.adjusting.variables import Rows, Variable, hidden_cycle, variables_of
from crrt_core.regression.projection import unit_columns
from crrt_core.regression.stepwise import step_forward
from crrt_core.regression.tails import best_share, limit, without_wild_values
from crrt_core.regression.targets import Targets, has_classes

_FIRST_WORK, _WORK, _WORK_EACH = 700, 600, 50  # features that a search may weigh
_MOST_AXES = 1600  # beside one for each column of z
_FEWEST_ROWS = 30  # for any search
_TIED = 0.2  # if one value has this share of the rows, a small spread does not mean precision
ROUNDING = 1e-5
# The shares of a target's variance, or of the errors in guessing it, that z may leave unremarked.
_VARIANCE_LEFT, _MISSES_LEFT = 1e-3, 0.02


@dataclass(frozen=True)
class Target:
    values: Array
    is_quantity: bool
    """Not an indicator of a class."""
    is_of_x: bool = False


class Fit:
    """Targets are fitted in standard units: `centres` + `units` × theirs is the user's."""

    def __init__(
        self,
        z: Array,
        covariates: tuple[Covariate, ...],
        targets: list[Target],
        absorb: bool = False,
        seek_proxies: bool = True,
        seek_link: bool = True,
    ) -> None:
        """Any targets of x come first. With `absorb`, very many groups are left to the caller."""
        self.rows, self.targets, n = Rows(z), targets, len(z)
        self.n_of_x, self._seek_link = sum(each.is_of_x for each in targets), seek_link
        tame = np.array([without_wild_values(each.values) for each in targets])
        self.centres, scales = tame.mean(axis=1), unit_columns(tame)[1] * np.sqrt(n)
        self.units = 1 / np.where(scales > 0, scales, 1)
        self.values = (np.array([t.values for t in targets]).T - self.centres).T * scales[:, None]
        self.survey = Survey(self.rows, list(variables_of(covariates, z)), absorb)
        gaps = gaps_among(self.survey.columns)
        self.survey.extend([gap.variable for gap in gaps if gap.is_plain])
        self.survey.reserves += [gap.variable for gap in gaps if not gap.is_plain]
        self.lines, self._thin_lines = _lines(z, tame), lines_across(gaps, self.rows)
        self.found: list[Shape] = []
        self.is_complete, self.was_baffled = True, False
        self.proxies: set[Variable] = set()
        self._hidden: list[Block] = []
        """The shapes that the proxies hide. A basis takes them on trust, as far as it has room."""
        search = self._start(np.ones(n), np.zeros(len(targets)))
        self.is_searchable = searchable = n >= _FEWEST_ROWS and bool(self.survey.columns)
        if searchable:
            cycles = (
                hidden_cycle(each, self.basis.probe, self.basis.echo)
                for each in self.survey.columns[:50]
            )
            self.survey.extend([cycle for cycle in cycles if cycle])
            self.survey.plan(self.basis.probe, search.fitted)
            straight = self.fitted
            search.exhaust(_FIRST_WORK, seek_link)
            seek_proxies &= self.n_of_x > 0
            if seek_proxies and (proxies := proxies_among(self.survey, self.basis, straight)):
                self.proxies = {each.variable for each in proxies.columns}
                if proxies.have_misled(search):
                    search = self._unmasked(covariates, proxies)
        noisy = self.basis.clipped.std(axis=1) > ROUNDING
        self.spread = Spread(self.basis, noisy & [each.is_quantity for each in targets])
        if searchable:
            self.spread.search(self.survey, search.fitted, self.lines)
        root, tails = self._precisions()
        if root.std() or tails.any():
            shapes = [block.shape for block in sorted(search.found, key=lambda b: len(b.mixing))]
            search = self._start(root, tails)
            search.consider(shapes)
        if searchable and not search.is_finished:
            self.survey.enlist(self.basis.probe)
            self.survey.plan(self.basis.probe, search.fitted)
            search.exhaust(_WORK + _WORK_EACH * min(len(self.survey.columns), 100), seek_link)
        if search.is_finished:
            search.smooth_over()
        self.found += [block.shape for block in search.found]
        self.is_complete &= search.is_finished or not searchable
        self.was_baffled |= search.was_baffled
        self.has_long_tails = bool(tails.any())

    @property
    def fitted(self) -> Array:
        return np.asarray(self.values - self.basis.left / self.basis.root)

    def determines(self, k: int) -> bool:
        target, left = self.targets[k], self.basis.clipped[k] / self.basis.root
        if target.is_quantity:
            sizes = np.abs(self.values[k] - np.median(self.values[k]))
            sizes = np.minimum(sizes, limit(sizes[sizes > 0], self.basis.tails[k]))  # as `left` is
            return bool(np.mean(left**2) < _VARIANCE_LEFT * np.mean(sizes**2))
        misses = np.sum(np.abs(left) * self.units[k] > 0.5)
        return bool(misses < _MISSES_LEFT * np.sum(target.values != np.median(target.values)))

    def _start(self, root: Array, tails: Array) -> Search:
        """Begin the basis anew, with straight lines, also in the logs of skewed columns."""
        (n, p), is_quantity = self.rows.z.shape, [each.is_quantity for each in self.targets]
        whole = fits_every_column(n, p)
        most = min(p + _MOST_AXES, p + 1 + (n - p - 1) // 2 if whole else (n + 1) // 2)
        basis = Basis(self.rows, self.values, root, np.where(is_quantity, tails, np.nan), most)
        if self._thin_lines:
            basis.add(*basis.weigh(self._thin_lines, whole=True))
        for lines in self.lines:
            basis.add(*basis.weigh(lines, whole=whole or lines is not self.lines[-1]))
        bent = tuple(
            column.axis
            for column in self.survey.columns
            if column.variable.kind == "number" and column.is_skewed
        )
        if 0 < len(bent) <= basis.room / 5:
            basis.add(*basis.weigh(Products(bent, tuple((j,) for j in range(len(bent)))), True))
        self.basis, self.n_straight = basis, len(basis.blocks)
        search = Search(self.survey, basis, standard(self.fitted))
        for block in self._hidden:
            basis.adopt(block)
        return search

    def _unmasked(self, covariates: tuple[Covariate, ...], proxies: Proxies) -> Search:
        """Search anew, from the shapes that show once these columns are left out."""
        z, absorb, columns = self.rows.z.copy(), self.survey.absorb, proxies.columns
        z[:, [place for each in columns for place in each.places]] = 0
        targets = self.targets if proxies.guide is None else [Target(proxies.guide, True)]
        bare = Fit(z, covariates, targets, absorb, seek_proxies=False, seek_link=self._seek_link)
        self._hidden, self.found = bare.basis.blocks[bare.n_straight :], bare.found
        self.is_complete, self.was_baffled = bare.is_complete, bare.was_baffled
        variables = [each.variable for each in bare.survey.columns + columns]
        self.survey = Survey(self.rows, variables, absorb, self.survey.reserves)
        del bare  # its basis may be large
        search = self._start(np.ones(len(z)), np.zeros(len(self.targets)))
        self.survey.plan(self.basis.probe, search.fitted)
        search.exhaust(_FIRST_WORK, self._seek_link)
        return search

    def _precisions(self) -> tuple[Array, Array]:
        """The root of each row's weight, and the share of each target's residuals to clip."""
        scales, tails = self.spread.scales, np.zeros(len(self.targets))
        ties = {k: _tied_share(self.values[k]) for k in np.flatnonzero(self.spread.varies)}
        for k, tied in ties.items():
            tails[k] = best_share(
                self.basis.left[k] / scales[k], (1 - tied) / 3 if tied > _TIED else 1
            )
        used = [k for k, tied in ties.items() if tied <= _TIED]
        return np.exp(-np.log(scales[used]).sum(axis=0) / max(len(used), 1)), tails


def targets_of(y: Array) -> list[Target]:
    classes = has_classes(y)
    return [Target(each, not classes) for each in Targets.of(y, as_classes=classes).distinct.T]


def fits_every_column(n: int, p: int) -> bool:
    """With rows to spare, no linear effect is left to selection, however weak or collinear."""
    return p == 0 or n - p >= max(n / 5, 5)


def _lines(z: Array, targets: Array) -> list[Lines]:
    """The columns that stand out, and then the rest, so that each lot is shrunk on its own."""
    columns, scales = unit_columns(z.T)
    picked = np.zeros(len(columns), bool)
    for target in targets if len(columns) else ():
        picked[step_forward(columns, target)[0]] = True
    lots = (np.flatnonzero(lot & (scales > 0)) for lot in (picked, ~picked))
    means = z.mean(axis=0)
    return [Lines(lot, means[lot], scales[lot]) for lot in lots if len(lot)]


def _tied_share(values: Array) -> float:
    return float(np.unique(values, return_counts=True)[1].max() / len(values))
