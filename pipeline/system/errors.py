"""Faults that the user can mend. They are shown as one message, with no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(Exception):
    """The message gives the cause and the remedy."""


def unknown(kind: str, given: object, choices: Iterable[object]) -> UserError:
    """An error that names the nearest valid choice, or else all of them."""
    names = list(dict.fromkeys(map(str, choices)))
    nearest = get_close_matches(str(given), names, n=1)
    hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(names)}."
    return UserError(f"Unknown {kind} '{given}'. {hint if names else 'There are none.'}")
