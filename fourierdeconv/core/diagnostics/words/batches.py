"""Words for running a recipe on many files."""

from ...wording import listed
from ..record import Wording

WORDS: dict[str, Wording] = {
    "files_failed": "{count} of {total} files failed. The first, {file}: {cause}",
    "no_spectrum_gave_a_result": "No spectrum gave a result. {status}",
    "series_failed": (
        "The files could not be analysed as one series. {cause} To analyse each alone, give --separately "
        "(in Python, series=False)."
    ),
    "series_interpolated": "The files have different axes, and were interpolated onto one of {span} {unit}.",
    "sharing_needs_a_series": (
        "The recipe shares parameters between spectra, but this spectrum was fitted alone, so its numbers "
        "may differ from those that it would have in a series."
    ),
    "earlier_results_set_aside": lambda d, _: f"What an earlier run made of it is now {listed(d['names'])}.",
}
