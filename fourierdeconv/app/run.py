"""``fourierdeconv run``: a recipe applied to many files."""

import argparse
import re
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tqdm import tqdm

from ..core.errors import InputError, collect_warnings
from ..core.technique import TECHNIQUES
from ..io.tables.layout import LAYOUTS
from ..recipes.batch import Batch
from ..recipes.output_folder import FORMATS

_SOME_FAILED, _REFUSED, _STOPPED = 1, 2, 130
_READING = ("unit", "quantity", "technique", "layout", "columns", "dataset")


def main(argv: Sequence[str]) -> int:
    """Run the subcommand, given the arguments after ``run``, and return its exit code."""
    given = _parser().parse_args(argv)
    options = {name: value for name in _READING if (value := getattr(given, name)) is not None}
    if given.columns == ["all"]:
        options["columns"] = "all"
    try:
        with _stopping_cleanly():
            writing = given.output, given.format or ["nc"], given.overwrite
            with collect_warnings() as remarks:
                batch = Batch(given.recipe, given.files, *writing, given.series, options)
            for remark in remarks:
                _say(str(remark))
            return _run(batch)
    except (InputError, OSError) as error:
        _say(f"fourierdeconv: {error}")
        return _REFUSED
    except KeyboardInterrupt:
        _say("Stopped. The results written so far are complete; there is no summary.")
        return _STOPPED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fourierdeconv run",
        description="Apply a saved recipe to each file, and write the results and summary.csv to a folder.",
        epilog="Exit code: 0 if every file gave a result, 1 if some failed, 2 if the run was refused.",
    )
    parser.add_argument("recipe", metavar="RECIPE", help="a recipe's JSON file")
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILES",
        help="spectra, series or maps; patterns, folders and archives work too",
    )
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder for the results")
    parser.add_argument(
        "-f",
        "--format",
        action="append",
        choices=FORMATS,
        help="what to write for each file; repeat it for several (default: nc; html is a report)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    joining = parser.add_mutually_exclusive_group()
    joining.add_argument(
        "--series",
        action="store_const",
        const=True,
        help="analyse all the files together as one series; a recipe that was made on a series does so "
        "by default with files of one spectrum each",
    )
    joining.add_argument(
        "--separately", dest="series", action="store_const", const=False, help="analyse each file alone"
    )
    reading = parser.add_argument_group("for files that do not say")
    reading.add_argument("--unit", help="of the axis, such as cm-1 or nm")
    reading.add_argument("--quantity", help="what the values are, such as absorbance or transmittance")
    reading.add_argument("--layout", choices=LAYOUTS, help="how the spectra lie in a table")
    reading.add_argument("--technique", choices=TECHNIQUES, help="names the axis, and settles its unit")
    reading.add_argument(
        "--columns",
        action="append",
        type=_name_or_number,
        metavar="COLUMN",
        help="a table's column to read, by heading or by number from 0; repeat it for several, or say all",
    )
    reading.add_argument(
        "--dataset", type=_name_or_number, help="of a file with several, by name or by number from 0"
    )
    return parser


def _name_or_number(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


def _as_flags(message: str) -> str:
    """Advice such as "Give layout='rows'", for the command line."""
    flag = rf"\b({'|'.join(_READING)})=(?:'([^']*)')?"
    return re.sub(flag, lambda found: f"--{found[1]} {found[2] or ''}".strip(), message)


def _run(batch: Batch) -> int:
    outcomes = batch.outcomes
    with tqdm(batch.run(), total=len(outcomes), unit="file", disable=None) as done:  # no bar in a log
        for outcome in done:
            outcome.error = _as_flags(outcome.error)
            outcome.warnings = [_as_flags(str(each)) for each in outcome.warnings]
            if outcome.error:
                _say(f"FAILED {outcome.file}: {outcome.error}")
    batch.summarize()
    failed = sum(bool(each.error) for each in outcomes)
    warned = sum(bool(each.warnings) and not each.error for each in outcomes)
    counts = f"{len(outcomes) - failed} of {len(outcomes)} files done"
    joined = sum(not each.error for each in batch.joined)
    counts += f", {joined} as one series" * (joined > 1)
    counts += f", {warned} with warnings" * bool(warned) + f"; {failed} failed" * bool(failed)
    print(_one_line(f"{counts}. Summary: {batch.folder.summary_path}"))
    return _SOME_FAILED if failed else 0


def _one_line(text: str) -> str:
    """File names and recipes may hold line breaks and terminal codes."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _say(text: str) -> None:
    tqdm.write(_one_line(text), sys.stderr)


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Treat ``kill`` like Ctrl-C, so that the file being written is discarded."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
