"""Words for the dashboards and the band editor."""

from ..record import Wording

WORDS: dict[str, Wording] = {
    "cure_made_it_worse": "“{cure}” made the residual {times:.2g} times as large, so it was undone.",
    "cure_failed": "The fit failed after “{cure}”, so that was undone.",
    "click_during_search": "Find bands is at work, so the click added no band. Cancel stops it.",
    "solvent_added": "The solvent's factor is {factor:.2g}, so its spectrum is added, not subtracted. "
    "It may belong to another sample.",
    "fit_out_of_date": "The bands were changed after their last fit, which is out of date. "
    "Press Fit under {page}.",
}
