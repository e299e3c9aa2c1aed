"""One slope of y on x given z, and how to say it in the user's names and units."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from crrt_core.effects.curve import ConfidenceInterval, Curve
from crrt_core.effects.events import Events
from crrt_core.protocols import Array

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Terms:
    """What a slope is a slope of."""

    x_name: str = "x"
    outcome: str = "y"
    contrast: str | None = None
    """For an x of two values, as in "when arm is 'drug' rather than 'control'"."""
    has_z: bool = True
    is_binary: bool = False
    """Whether y has two values, however they are coded."""
    x_unit: str = "unit"
    cautions: tuple[str, ...] = ()
    """Sentences on what a few rows do to the slope."""
    few_events: Events | None = None
    most: float = math.inf
    """The size of the largest possible slope, as a difference of 1 in probabilities makes it."""
    exponents: tuple[int, int] = (0, 0)
    """The powers of two by which x and y were divided as they were read."""
    obstacle: str | None = None
    """Why there is no one slope, if there is none."""
    has_direction: bool = True
    """Ranks and censored times have one, though they have no units."""

    @property
    def step(self) -> str:
        return self.contrast or f"for each {self.x_unit} of {self.x_name}"

    def without(self, reason: str, has_direction: bool = False) -> Self:
        obstacle = f"There is no one slope, since {reason}."
        return replace(self, obstacle=obstacle, has_direction=has_direction)

    def side(self, is_higher: bool) -> tuple[str, str]:
        """A subject, and what it is: "days", and "higher when arm is 'drug' rather than ..."."""
        where = self.contrast or f"where {self.x_name} is higher"
        return self.outcome, f"{'higher' if is_higher else 'lower'} {where}"

    def leaning(self, slope: "Slope") -> Self:
        """A slope without units still has a sign, unless it is 0."""
        if abs(slope.curve.estimate) < _ROUNDING * slope.curve.unit:
            return self
        outcome, side = self.side(slope.curve.estimate > 0)
        return replace(
            self, obstacle=f"In these rows, {outcome} tends to be {side}. {self.obstacle}"
        )


@dataclass(frozen=True, eq=False)
class Slope:
    curve: Curve
    x_left: Array
    y_left: Array
    """What z leaves of them."""
    is_exact: bool
    few_events: Events | None = None
    most: float = math.inf
    differs_by_chance: bool = False
    """Whether the test scored this same slope, but on other copies."""

    def interval(self, level: float) -> ConfidenceInterval:
        """An end that the data do not bound stays infinite, and the estimate stays inside."""
        events, most = self.few_events, max(self.most, abs(self.curve.estimate))
        ends = events.widen(self.curve, level) if events else self.curve.interval(level)
        return ConfidenceInterval(
            *np.where(np.isinf(ends), ends, np.clip(ends, -most, most)).tolist()
        )

    @cached_property
    def usual_interval(self) -> ConfidenceInterval:
        return self.interval(0.95)

    def in_terms(self, terms: Terms) -> Self:
        """In the user's units."""
        x_exponent, y_exponent = terms.exponents
        with np.errstate(over="ignore"):
            centre, unit = np.ldexp([self.curve.centre, self.curve.unit], y_exponent - x_exponent)
        return replace(
            self,
            curve=replace(self.curve, centre=float(centre), unit=float(unit)),
            x_left=np.ldexp(self.x_left, x_exponent),
            y_left=np.ldexp(self.y_left, y_exponent),
            few_events=terms.few_events,
            most=terms.most,
        )

    def sentence(self, terms: Terms) -> str:
        effect, (low, high) = self.curve.estimate, self.usual_interval
        digits = _digits(effect, min(effect - low, high - effect))
        size, start, end = (_number(each, digits) for each in (abs(effect), low, high))
        if math.isinf(low) and math.isinf(high):
            reach = "unbounded, for want of data or of copies"
        elif math.isinf(low) or math.isinf(high):
            reach = f"at most {end}" if math.isinf(low) else f"at least {start}"
        else:
            reach = f"{start} to {end}"
        return (
            f"On average, {terms.outcome} is {size} {'lower' if effect < 0 else 'higher'} "
            f"{terms.step} (95% interval for the change: {reach})."
        )


def _digits(effect: float, margin: float) -> int:
    """Enough to tell the ends of a narrow interval apart."""
    ratio = abs(effect) / margin if margin > 0 else 1
    return min(3 + int(math.log10(max(ratio, 1))), 9)


def _number(value: float, digits: int) -> str:
    rounded = float(f"{value:.{digits}g}")
    return (
        f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e15 and not rounded % 1 else f"{rounded:.9g}"
    )
