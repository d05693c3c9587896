"""Words for what the search for bands found. ``places`` are positions as text, the least sure first."""

from ...wording import listed
from ..record import Diagnostic, Voice, Wording, advised

_MOST_PLACES, _MOST_RANGES = 5, 8
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_BACKGROUNDS = {"linear": "straight", "constant": "level"}
_LEFT_OUT = {
    "saturated": "saturated",
    "laser_line": "the laser line and its filter",
    "noise": "mere noise",
    "dip": "a dip below the background, which may be a downward band",
}


def _counted(count: int) -> str:
    return _NUMBERS[count] if count < len(_NUMBERS) else str(count)


def _bands_found(d: Diagnostic, voice: Voice) -> str:
    kind, count, sure = d["background"], d["count"], d["sure"]
    below = f" on {'an' if kind[0] == 'e' else 'a'} {_BACKGROUNDS.get(kind, kind)} background" * (
        kind != "none"
    )
    how = {1: "and it is sure", 2: "both sure"}.get(count, "all sure")
    if sure < count:
        how = f"{_counted(sure) if sure else 'none'} of them sure"
    return f"{_counted(count).capitalize()} {d['shape']} band{'s' * (count != 1)}{below}, {how}."


def _near(one: str, several: str = "") -> Wording:
    def words(d: Diagnostic, voice: Voice) -> str:
        places, more = d["places"], len(d["places"]) - _MOST_PLACES
        named = listed([*sorted(places[:_MOST_PLACES], key=float), *[f"{more} more"] * (more > 0)])
        return (several if several and len(places) > 1 else one).format(named)

    return words


def _possible(d: Diagnostic, voice: Voice) -> str:
    one = f"{'Another' if d['beside_others'] else 'A band'} near {{}} is possible."
    return voice.fill(_near(one, "Others near {} are possible."), d)


def _left_out(d: Diagnostic, voice: Voice) -> str:
    parts = [f"{low:.5g} to {high:.5g} {d['unit']} ({_LEFT_OUT[why]})" for (low, high), why in d["ranges"]]
    more = len(parts) - _MOST_RANGES
    return f"Left out: {listed(parts[:_MOST_RANGES] + [f'{more} more'] * (more > 0))}."


WORDS: dict[str, Wording] = {
    "bands_found": _bands_found,
    "no_band": "No band stands out of the noise and the background.",
    "doubtful_bands": _near("The one near {} is doubtful.", "Those near {} are doubtful."),
    "possible_bands": _possible,
    "fringe_bands": (
        "{count} evenly spaced low bands from {low:.4g} to {high:.4g} {unit} look like interference fringes."
    ),
    "unneeded_start": _near("The data do not need what was started at {}."),
    "shapes_misfit": (
        "The shapes miss the data by up to {percent:.0f} % of the height, so a band may hold several that "
        "the data cannot tell apart."
    ),
    "ranges_left_out": _left_out,
    "rare_band": "The band near {place} stands out in {percent:.2g} % of the spectra.",
    "spikes_in_fits": (
        "Spikes in {count} of {total} spectra were kept out of the search, but not out of the fits: "
        "despike first."
    ),
    "search_cut_short": "The search stopped at {count} bands. Allow more, or narrow the region.",
    "reflectance_points_down": (
        "This is a reflectance spectrum, whose bands point down. Convert it to absorbance first."
    ),
    "too_few_points_to_search": (
        "Only {points} points in this range can be used; finding bands needs at least 12."
    ),
    "nothing_left_to_fit": lambda d, voice: (
        f"Nothing is left to fit in this range: it is all {_LEFT_OUT[d['reason']]}."
    ),
    "no_band_to_model": "No bands stand out of the noise in this range.",
    "no_upward_band_to_model": advised(
        "No bands stand out of the noise in this range.",
        python="If they point down, convert to absorbance or pass negative=True.",
        mouse="If they point down, convert to absorbance or look for negative bands.",
    ),
    "only_upward_bands_sought": "Only bands that point up were sought.",
}
