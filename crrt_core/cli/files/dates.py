"""Dates written as text, in the ways that spreadsheets, statistics packages and logs write them."""

import warnings

import pandas as pd

_DAY_AND_MONTH = r"(\d{1,2})[-/.](\d{1,2})[-/.](?:\d{4}|\d{2})"
_MONTH = (
    "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_TIME, _YEAR = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?", r"(?:1[89]|20)\d\d"
_DATE = (
    rf"(?:\d{{4}}[-/.]\d{{1,2}}[-/.]\d{{1,2}}|{_DAY_AND_MONTH.replace('(', '(?:', 2)}"
    rf"|\d{{1,2}}[-. ]+{_MONTH}[-., ]+\d{{2,4}}|{_MONTH}\.? \d{{1,2}},? \d{{4}})(?:[t, ].*)?"
)
_REWRITES = {
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +| \([a-z ]+\)$": "",
    r"(\d)(?:st|nd|rd|th)\b(?: of)?": r"\1",
    r"(?: at)? +": " ",
    rf"^(\d\d?)[/ -]?({_MONTH})[/ -]?(\d{{4}}|\d\d)(?:[: ]|$)": r"\1 \2 \3 ",  # SAS, Stata, Apache
    rf"^({_MONTH} \d\d?) ({_TIME}(?: \S+)?) (\d{{4}})$": r"\1 \3 \2",  # C's ctime
    rf"^({_YEAR})[-/ ]({_MONTH})[-/ ](\d\d?)\b": r"\3 \2 \1",
    rf"^({_TIME}),? (.+)": r"\2 \1",
    r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]": r"\1-\2-\3 ",
    r"(?:gmt|utc)([-+]\d)| $": r"\1",
    # A zone's name may mean several zones, so such a time is taken as the clock showed it.
    rf"({_TIME}) [a-z]{{2,4}}t$": r"\1",
}
_SAMPLE = 500


class UnsettledOrderError(ValueError):
    """Its argument is a date whose day and month could be either way round."""


def spell_dates(text: pd.Series) -> pd.Series:
    """Each cell in a form that `read_dates` takes, or missing if it is no date."""
    codes, different = text.factorize()
    cells = pd.Series(different, dtype=str).str.lower().str.strip()
    for part in (cells[:: 1 + len(cells) // _SAMPLE], cells):  # a few cells clear most columns
        spelled = part
        for pattern, form in _REWRITES.items():
            spelled = spelled.str.replace(pattern, form, regex=True)
        if not (fits := spelled.str.fullmatch(_DATE)).any():
            return pd.Series(index=text.index, dtype=str)
    return spelled.where(fits).take(codes).set_axis(text.index).str.upper()


def read_dates(spelled: pd.Series, order: str | None = None) -> pd.Series:
    """In UTC, and missing where there is no such day. `order` is "dmy" or "mdy", if it is known."""
    parts = spelled.str.extract(f"^{_DAY_AND_MONTH}").dropna().astype(int)
    orders = {name for name, k in (("dmy", 1), ("mdy", 0)) if (parts[k] <= 12).all()}
    orders &= {order} if order else orders
    if not orders or (len(orders) == 2 and (parts[0] != parts[1]).any()):
        raise UnsettledOrderError(spelled[parts.index[0]])
    with warnings.catch_warnings(action="ignore"):
        dates = pd.to_datetime(spelled, errors="coerce", format="mixed", utc=True)
        if "mdy" in orders:
            return dates
        swapped = pd.to_datetime(
            spelled[parts.index], errors="coerce", format="mixed", utc=True, dayfirst=True
        )
    return swapped.reindex(spelled.index).where(spelled.index.isin(parts.index), dates)


def has_open_centuries(spelled: pd.Series, dates: pd.Series) -> bool:
    """Whether a year of two digits has been taken for one that is still to come."""
    years = dates[~spelled.str.contains(r"\d{4}")].dt.year
    return bool((years > pd.Timestamp.now().year + 5).any())
