"""The `crrt` command. This module loads nothing heavy, so that `--help` answers at once."""

import argparse
import os
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parse(arguments)
    if hasattr(sys.stdout, "reconfigure"):  # a column's name may not suit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from crrt_core.cli import commands

        print(commands.run(options), flush=True)
    except (ValueError, TypeError) as error:
        print(f"crrt: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 0


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.file is None:  # as in `--x dose data.csv`, where --x takes both
        if len(options.x) < 2:
            parser.error("FILE is missing. Put it first, since a list of columns would take it in.")
        options.file = Path(options.x.pop())
    return options


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="crrt",
        description="Does X tell us anything about Y once we know Z?",
        epilog="Example: crrt test data.csv --x dose --y outcome",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    parser.set_defaults(notes=())
    commands = parser.add_subparsers(dest="command", required=True)
    summaries = {
        "test": "test a column against the outcome, given the others, and measure its effect",
        "select": "find the columns that matter, holding the false discovery rate",
        "check": "see whether the test holds its level on this table",
    }
    for name, summary in summaries.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        _add_question(command, name)
        if name == "test":
            _add_design(command)
        _add_file_hints(command)
    summary = "test many columns against many outcomes, each pair given the same covariates"
    _add_screen(
        commands.add_parser("screen", help=summary, description=summary, allow_abbrev=False)
    )
    return parser


def _add_question(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument
    add_column = partial(add, action=_Column, metavar="COL")
    file = add(
        "file",
        type=Path,
        metavar="FILE",
        help="CSV, TSV, Excel, Parquet, Feather, Stata, SPSS, SAS or R, packed or not, up to 2 GB; "
        "- for standard input",
    )
    if name == "test":
        file.required = False
        add_column("--x", required=True, nargs="+", help="one column, or several together")
    elif name == "check":
        add_column("--x", required=True, help="the column under test")
    add_column("--y", required=True, help="the outcome")
    if name == "select":
        add("--fdr", type=float, default=0.1, metavar="Q", help="false discovery rate (0.1)")
        add(
            "--method",
            default="crrt",
            help="crrt, knockoffs, multiple_knockoffs or modified_multiple_knockoffs",
        )
        add(
            "--z",
            dest="adjust",
            nargs="+",
            action="extend",
            metavar="COL",
            help="columns to adjust for and never select",
        )
    else:
        add(
            "--z",
            nargs="*",
            action="extend",
            metavar="COL",
            help="what to condition on (all others)",
        )
        add("--unlabeled", type=Path, metavar="FILE", help="more rows, to learn X given Z from")
    add(
        "--drop", nargs="+", action="extend", default=[], metavar="COL", help="columns to leave out"
    )
    add(
        "--n-resamples",
        type=int if name == "check" else _count_or_auto,
        metavar="B",
        help="copies of each column under test" + ", or auto" * (name != "check"),
    )
    add("--seed", type=_at_least_zero, metavar="N", help="for the same answer each time")
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", type=Path, metavar="PNG", help="save a figure")


def _add_design(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("how the study was done").add_argument
    add_column = partial(add, action=_Column, metavar="COL")
    add("--randomized", action="store_true", help="x was assigned at random: the test is exact")
    add("--arms", nargs=2, metavar=("FROM", "TO"), help="compare these two values of x alone")
    add(
        "--blocks",
        action="append",
        metavar="COL",
        help="the strata or pairs within which x was assigned; repeat it to cross several columns",
    )
    add_column("--clusters", help="groups assigned whole, or whose rows are dependent")
    add_column("--chance", help="each row's known chance that a binary x is 1")
    add_column("--event", help="1 where the time in --y ended in the event, 0 if censored")
    add(
        "--alternative",
        choices=["two-sided", "greater", "less"],
        default="two-sided",
        help="the sign of the effect to look for (two-sided)",
    )


def _add_screen(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add_names = partial(add, nargs="+", action="extend", metavar="COL")
    add("file", type=Path, metavar="FILE", help="a table in any format that `crrt test` reads")
    add_names("--x", required=True, help="the columns under test, by name or as in 'guide_*'")
    add_names("--y", required=True, help="the outcomes, likewise")
    add_names("--z", nargs="*", help="what to condition on (all others)")
    add_names("--drop", default=[], help="columns to leave out")
    add("--pairs", type=Path, metavar="FILE", help="the pairs to test, in columns x and y (all)")
    add("--fdr", type=float, default=0.1, metavar="Q", help="false discovery rate (0.1)")
    add(
        "--alternative",
        choices=["two-sided", "greater", "less"],
        default="two-sided",
        help="the sign of the effect to look for (two-sided)",
    )
    add(
        "--y-kind",
        choices=["auto", "continuous", "binary", "counts"],
        default="auto",
        help="what the outcomes are (auto)",
    )
    add("--shuffle", action="store_true", help="as a check: shuffle x, so that no effect is left")
    add("--seed", type=_at_least_zero, metavar="N", help="for the same shuffle each time")
    add("--out", type=Path, metavar="CSV", help="save every pair, as CSV or Parquet")
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", type=Path, metavar="PNG", help="save the p-values against the uniform")
    _add_file_hints(command)


def _add_file_hints(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("if the file can be read in more than one way").add_argument
    add_list = partial(add, nargs="+", action="extend", default=[])
    add_list(
        "--missing", metavar="VALUE", help="codes for missing, as -99, or age=99 for one column"
    )
    add_list("--categorical", metavar="COL", help="columns of codes")
    add_list("--numeric", metavar="COL", help="quantities, though labelled or written as 007")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--dates", choices=["dmy", "mdy"], help="whether the day or the month comes first")
    add("--delimiter", type=_character, metavar="CHAR", help="what separates the fields, or 'tab'")
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1250")
    add("--header-row", type=_at_least_zero, metavar="N", help="the row with the names, from 1")
    add("--sheet", metavar="NAME", help="the sheet, R data frame or file of a zip to read")


def _at_least_zero(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number that is not negative, not {text!r}")
    return int(text)


def _count_or_auto(text: str) -> int | str:
    try:
        return text if text == "auto" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a whole number or auto, not {text!r}") from None


def _character(text: str) -> str:
    if len(text := "\t" if text in ("tab", "\\t") else text) != 1:
        raise argparse.ArgumentTypeError(f"give one character, not {text!r}")
    return text


class _Column(argparse.Action):
    """The last one given counts, as with any flag. But the user may have meant both."""

    def __call__(
        self, parser: object, options: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        if getattr(options, self.dest) not in (None, value):
            remedy = f" To use several columns, list them after one {flag}." * bool(self.nargs)
            note = f"{flag} was given more than once, and only the last counts.{remedy}"
            options.notes = {*getattr(options, "notes", ()), note}
        setattr(options, self.dest, value)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from importlib.metadata import version

        print(f"crrt {version('crrt')}")
        parser.exit()
