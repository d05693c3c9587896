"""Diagnostics are data: a code, the bands or range that it concerns, and its numbers.

Code and tests decide by the code and the numbers. Words are made from them here, and nowhere else.

To say something, name a code where the matter arises::

    warn(Diagnostic("range_cut_short", span=(low, high), unit=data.unit))
    raise InputError(Diagnostic("needs_absorbance", quantity="transmittance"))

and give that code its words in the ``WORDS`` of the area's file in ``words/``. Every file there is found
by itself. A code is unique among all of them, and its words take one of three forms::

    WORDS: dict[str, Wording] = {
        "range_cut_short": "Only {span} {unit} was integrated.",
        "needs_absorbance": advised(
            "This is a {quantity} spectrum.",
            python="Convert it with to_absorbance first.",
            mouse="Convert it to absorbance first, under Prepare.",
            preparation="Under Convert, set “Convert to absorbance” to Yes.",  # in that panel alone
        ),
        "columns_set_aside": lambda d, voice: f"Set aside: {listed(d['titles'])}.",
    }

A template is filled with the details, and with ``{span}``, ``{bands}`` and ``{Bands}``. A detail that is
itself a diagnostic is put into words too. Users' text belongs in the details, never in a template.

``str(diagnostic)`` speaks to a programmer. ``Voice(panel="fit").say(diagnostic)`` speaks to someone who has
only the mouse, and ``core.band_names.voice_of(model)`` calls bands by the user's labels. A panel's ``Status``
does both, and hangs its cures on codes.

``core.errors`` has ``warn``, ``collect_warnings``, and ``Tally``, which says a thing once for a stack or a
list of files. ``SpectrumWarning`` and ``InputError`` have ``.code`` and ``.diagnostic``. An error that no
code reacts to, and that reads the same in a panel, may stay ``InputError("text")``. Tests use ``warns``,
``refuses`` and ``codes`` from ``tests/diagnostics.py``.
"""

from .record import Among, Diagnostic, Voice, Wording, advised, all_words

__all__ = ["Among", "Diagnostic", "Voice", "Wording", "advised", "all_words"]
