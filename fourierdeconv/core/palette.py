"""The colours and markers of bands, the same in panels, figures and reports."""

# Okabe and Ito's colours, which colour-blind readers can tell apart, without their black and yellow:
# each of those vanishes in one of the two themes.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")

# By their names in bqplot and in Matplotlib. Five of them with six colours tell thirty bands apart.
MARKERS = {"circle": "o", "square": "s", "triangle-up": "^", "diamond": "D", "triangle-down": "v"}


def marker_of(number: int) -> str:
    return list(MARKERS)[number % len(MARKERS)]
