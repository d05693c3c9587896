"""The parts that panels are built from, and how to write one.

A panel subclasses ``Panel`` and holds no mathematics:

>>> import traitlets as t
>>> from fourierdeconv.core.code import Name, call
>>> class Narrower(Panel):
...     k = t.Float(2.0).tag(setting=True)
...     index = t.Dict().tag(setting=True)
...
...     def build(self):
...         self.plot, self.chooser = SpectrumPlot(modes=["zoom"]), self.bind("index", StackChooser())
...         k = self.bind("k", Slider("Narrowing k", 1, 4, 0.1, "Raising it raises the noise."))
...         self.arrange([self.chooser, k], [self.plot])
...
...     def on_spectrum(self):
...         self.chooser.show(self.spectrum)
...         self.plot.set_axes(self.spectrum)
...
...     def compute(self):
...         result = fd.deconvolve(self.spectrum, 20, self.k)
...         self.plot.curve("narrowed", pick(result, self.index), "Narrowed", BLUE)
...         self.plot.frame()
...         return result
...
...     def clear(self):
...         self.plot.clear()
...
...     def code(self, source="s", target="result"):
...         return f"{target} = {call('deconvolve', Name(source), 20, self.k)}"
>>> panel = Narrower(fd.spectrum(np.arange(99), np.hanning(99)), k=99)
>>> panel.result is None, panel.status.error[:6]
(True, 'k = 99')
>>> panel.close()

Traits
    ``tag(setting=True)`` is saved in ``settings`` and recomputes on change; ``tag(setting="view")`` is only
    saved. ``tag(output=True)`` becomes None on failure, like ``result``. Use ``Data()`` for xarray values and
    ``Interval()`` for regions. Settings changed within ``on_spectrum`` or ``compute`` cause no second run;
    those changed meanwhile by another thread do.
    A panel that takes no spectrum sets ``needs_spectrum = False``.
Messages
    Raise ``InputError`` or call ``core.errors.warn``; ``status.add(note=...)`` says anything else. ``bind``,
    ``button``, ``download``, ``debounce`` and jobs catch what goes wrong. Wrap any other callback in
    ``guard``. ``Text``, ``Table``, legends and the status escape their text; a bare ``HTML`` does not.
    In ``build``, ``status.cure(code, "Label", action)`` puts a button beside the messages with that code, and
    ``status.voice`` says how bands are called; see ``core.diagnostics``.
Slow work
    ``self.job.start(lambda progress, cancel: ..., done, "Fitting")``. Copy the settings into local names
    first, since the work must touch no trait; ``done(value)`` draws, and may set ``result``. Any change of
    spectrum or setting cancels the run, and ``done`` is then never called. ``wait()`` blocks until it is in.
Closing
    ``close()`` finds every widget among the children and attributes. Pass those that you discard earlier
    to ``close_tree``.
Tests
    Set traits and assert on ``result``, ``status.error`` and ``plot.marks[key]``. tests/browser.py drives a
    real page, where a bound control is ``.fd-set-<name>``.
"""

# The project's own building blocks, not public names.
# ruff: noqa: E402, F401
import warnings

# bqplot declares its traits in an old way. Saving and restoring the filters would not be safe in a thread.
warnings.filterwarnings("ignore", category=DeprecationWarning, module="bqplot|bqscales|traittypes")

from .axes import axis_title, quantity_title, round_step, unit_text
from .background import Debounce, Job, Scheduler
from .chooser import StackChooser, pick, pick_code, valid_index
from .closing import close_tree
from .controls import Choice, Control, RegionEntry, Slider, Switch
from .download import Download, file_stem
from .figure_options import FigureOptions
from .heat_map import HeatMap
from .layout import Fold, Table, Text, beside, column, row
from .panel import Panel
from .plot import Plot
from .spectrum_plot import SpectrumPlot
from .status import Status
from .style import (
    BLUE,
    DIVERGING,
    GREEN,
    GREY,
    ORANGE,
    PALETTE,
    PURPLE,
    RED,
    SEQUENTIAL,
    SKY,
    color,
    set_visible,
    stylesheet,
)
from .traits import Data, Interval
