"""The panel that brings spectra in: by upload, by path, or from the synthetic examples."""

import io
import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w
import traitlets as t
import xarray as xr

from ... import examples
from ...core import checks
from ...core.code import Name, call, literal
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, collect_warnings, warn
from ...core.spectra import spectral_dim
from ...core.technique import TECHNIQUES, with_axis_named
from ...io.findings import Findings, collect_findings
from ...io.reading import read
from ...io.shared_axis import CURED_BY_COMMON_AXIS
from ...prepare.interferogram import to_spectrum
from ..parts import (
    Choice,
    Control,
    Fold,
    Panel,
    SpectrumPlot,
    Text,
    column,
    row,
    set_visible,
    unit_text,
)
from ..upload import UPLOAD_LIMIT_MB, Upload
from .conditions import NO_CONDITIONS, Conditions
from .options import (
    CHOICES,
    FOLD_TITLE,
    FOLDED,
    LABELS,
    SETTLED_UNDER_OPTIONS,
    SETTLED_UNDER_TABLE,
    TABLE_TITLE,
)
from .preview import draw_some, facts_in_words
from .readings import Reading, ReadingChooser, readings_in
from .role_table import RoleTable
from .series_axis import NO_AXIS, SeriesAxis
from .transform import SCANS, TRANSFORM_SETTINGS, TransformControls, scans_in

_EXAMPLES: dict[str, tuple[str, dict[str, Any]]] = {
    "amide": ("Amide I", {"snr": 2000}),
    "amide_on_background": ("Amide I and II", {"snr": 2000}),
    "doublet": ("Doublet", {"snr": 2000}),
    "raman": ("Raman", {}),
    "pigment": ("Red paint", {}),
    "raman_map": ("Raman map", {}),
    "melting_series": ("Melting series", {}),
}
_USUAL_EXAMPLES = tuple(name for name in _EXAMPLES if name != "pigment")
_FORMATS = (
    "Text, Excel, JCAMP-DX, SPC, MATLAB, ENVI, many instruments' own files, or a zip or tar archive of these"
)
_AS_FOUND = {None: "As found in the file"}
_OPTIONS = (*LABELS, "x_column", "roles")
_HELP = {
    "technique": "Sets the axis and the steps on offer.",
    "unit": "Set it if the guess is wrong.",
    "quantity": "Says what the values are; it converts nothing.",
}
_AS_RAMAN = "{0}.assign_coords(wavenumber={0}.wavenumber.assign_attrs(long_name='Raman shift'))"
_MOST_CURVES = 12
_MERE_NOTES = {"columns_set_aside", "not_spectra"}


def _option() -> Any:
    return t.Unicode(None, allow_none=True).tag(setting=True)


class _PathEntry(Control):
    """A line of text that is taken on Enter."""

    value = t.Unicode()

    def __init__(self) -> None:
        self.entry = w.Text(continuous_update=False, layout={"width": "100%"})
        super().__init__(
            "Path", "A file or a folder on this computer, or a pattern such as run/*.spa.", self.entry
        )
        self._on_input(self.entry, lambda typed: typed.strip().strip("\"'"))

    @t.observe("value")
    def _render(self, _: Any) -> None:
        with self._quietly():
            self.entry.value = self.value


class _CountEntry(Control):
    """A whole number; None stands for 0."""

    value = t.Int(None, allow_none=True)

    def __init__(self, label: str) -> None:
        self.entry = w.BoundedIntText(min=0, max=10**9)
        super().__init__(label, "", self.entry)
        self._on_input(self.entry, lambda typed: typed or None)

    @t.observe("value")
    def _render(self, _: Any) -> None:
        with self._quietly():
            self.entry.value = self.value or 0


class SpectrumLoader(Panel):
    """Reads spectra, shows them, and passes them on as ``result``.

    The last source chosen holds: an upload, ``path`` or ``example``. Until then, ``spectrum`` is passed on.
    The other settings are the arguments of ``read``; choosing a new file in the page resets them. In
    ``roles``, a key of digits is the number of a column. A ``technique`` given here is the default for each
    file. ``series_values``, a text of numbers, becomes the axis of a series, with ``series_name`` and
    ``series_unit``. Unless ``common_axis`` is set, spectra whose points lie between each other's are
    interpolated onto one axis. ``name_pattern`` and ``sample_sheet`` (a dict of columns) give a series its
    conditions, as in ``assign_conditions``.

    An interferogram is transformed with ``apodization``, ``zero_filling`` and
    ``phase_resolution``. ``interferogram`` takes the ``"sample"``'s or ``"background"``'s of an OPUS or OMNIC
    file in place of its spectrum, or both, as ``"absorbance"``.

    Parameters
    ----------
    spectrum
        A spectrum to start with, or a path.
    allow_path
        False removes the path field and refuses the ``path`` setting. Use it whenever the panel is served
        to other people, who could otherwise read the files of the computer that runs it.
    upload_limit_mb
        The most that can be uploaded at once. Raising it lets each visitor use more memory.
    examples
        The names of the examples that get a button; by default all but ``"pigment"``.

    Examples
    --------
    >>> loader = SpectrumLoader(allow_path=False)
    >>> loader.upload({"film.csv": b"Wavelength (nm);Abs\\n500;0,1\\n501;0,3"})
    >>> loader.result.dims
    ('wavelength',)
    >>> loader.close()
    """

    needs_spectrum = False

    path = t.CUnicode("").tag(setting=True)
    example = t.Enum(list(_EXAMPLES), None, allow_none=True).tag(setting=True)
    unit, quantity, table_layout, delimiter, decimal, encoding, block, sheet = (_option() for _ in range(8))
    technique = t.Enum(list(TECHNIQUES), None, allow_none=True).tag(setting=True)
    series_name, series_unit, series_values = (t.Unicode().tag(setting=True) for _ in NO_AXIS)
    name_pattern = t.Unicode().tag(setting=True)
    sample_sheet = t.Dict(default_value=None, allow_none=True).tag(setting=True)
    x_column = t.Int(None, allow_none=True).tag(setting=True)
    skip_rows = t.Int(None, allow_none=True).tag(setting=True)
    dataset = t.Union([t.Unicode(), t.Int()], default_value=None, allow_none=True).tag(setting=True)
    common_axis = t.Bool(None, allow_none=True).tag(setting=True)
    interferogram = t.Enum([*SCANS, "absorbance"], None, allow_none=True).tag(setting=True)
    apodization = _option()
    zero_filling = t.Int(None, allow_none=True).tag(setting=True)
    phase_resolution = t.Float(None, allow_none=True).tag(setting=True)
    columns = t.Any().tag(setting=True)
    roles = t.Dict(default_value=None, allow_none=True).tag(setting=True)

    def __init__(
        self,
        spectrum: Any = None,
        *,
        allow_path: bool = True,
        upload_limit_mb: float = UPLOAD_LIMIT_MB,
        examples: Iterable[str] = _USUAL_EXAMPLES,
        **settings: Any,
    ) -> None:
        self._offered = [checks.choice("examples", name, _EXAMPLES) for name in examples]
        self._allow_path, self._limit = allow_path, checks.positive("upload_limit_mb", upload_limit_mb)
        self._uploads: list[tuple[str, bytes]] = []
        self._steps: list[str] = []
        self._decided: dict[str, Any] = {}
        self._usual_technique = settings.get("technique")
        if isinstance(spectrum, str | os.PathLike):
            spectrum, settings = None, {**settings, "path": spectrum}
        super().__init__(spectrum, **settings)

    def upload(self, files: Mapping[str, bytes] | Iterable[tuple[str, bytes]]) -> None:
        """Read files from their names and contents, as if they had been chosen in the page."""
        given = list(files.items() if isinstance(files, Mapping) else files)
        self.uploader.check_sizes([(name, len(content)) for name, content in given])
        with self.batch():
            self._start_afresh()
            self._uploads = given
            self.refresh()

    def files(self, most_bytes: float) -> list[tuple[str, bytes]]:
        """The names and contents of the uploads, or of the one file at ``path``; none if they are larger."""
        if self.path:
            file = Path(self.path).expanduser()
            try:
                return [(file.name, file.read_bytes())] if file.stat().st_size <= most_bytes else []
            except OSError:  # a folder or a pattern
                return []
        return list(self._uploads) if sum(len(data) for _, data in self._uploads) <= most_bytes else []

    def unload(self) -> None:
        """Let go of what was loaded, as the Remove button does."""
        with self.batch():
            self._start_afresh()
            self._uploads, self.spectrum = [], None
            self.refresh()

    def build(self) -> None:
        self.uploader = Upload(self.upload, self.status, self._limit)
        sources: list[w.Widget] = [
            Control("", f"{_FORMATS}. Up to {self._limit:g} MB at once.", self.uploader)
        ]
        if self._allow_path:
            sources.append(self._path_entry())
        buttons = [
            self.button(_EXAMPLES[name][0], partial(self._choose, example=name)) for name in self._offered
        ]
        if buttons:
            sources.append(
                w.VBox([Text("Synthetic examples", "name"), row(*buttons)], layout={"grid_gap": "4px"})
            )
        self._options = {name: self._option_control(name) for name in LABELS}
        self.options_fold = Fold(FOLD_TITLE, *(self._options[name] for name in FOLDED))
        unfolded = [self._options[name] for name in ("dataset", "sheet", "technique", "unit", "common_axis")]
        self.conditions = Conditions(self)
        self.transform = TransformControls(self)
        self.overrides = column(self.transform, *unfolded, self.options_fold)
        self.series_axis = SeriesAxis(self)
        self._reset = self.button("Reset roles", partial(self.update, roles=None))
        self.role_table = RoleTable(self.guard(self._set_role), self._reset)
        self.table_fold = Fold(TABLE_TITLE, self.role_table, opened=True)
        self.readings = ReadingChooser(self.guard(self._take_reading))
        self.title, self.summary = Text(kind="heading"), Text()
        self.plot = SpectrumPlot(modes=["zoom"])
        self.invitation = Text("Choose a file, or try an example." if buttons else "No file yet.", "empty")
        self._heading = row(self.title, self.button("Remove", self.unload, "Go on without this file"))
        self.arrange(
            [*sources, self.overrides],
            [
                self.readings,
                self.invitation,
                self._heading,
                self.summary,
                self.plot,
                self.conditions,
                self.series_axis,
                self.table_fold,
            ],
        )

    def _option_control(self, name: str) -> Control:
        if name == "skip_rows":
            return self.bind(name, _CountEntry(LABELS[name]))
        default = {None: "Interpolate where needed"} if name == "common_axis" else _AS_FOUND
        choice = Choice(LABELS[name], {**default, **CHOICES.get(name, {})}, _HELP.get(name, ""))
        return self.bind(_trait(name), choice)

    def _take_reading(self, reading: Reading) -> None:
        self.update(**{_trait(reading[0]): reading[1]})

    def _set_role(self, index: int, role: str) -> None:
        """A new axis replaces the old one, unless each spectrum has its own."""
        roles = {str(key): value for key, value in (self.roles or {}).items()}
        axes = [str(shown.preview.index) for shown in self.role_table.columns if shown.preview.role == "axis"]
        if role == "axis" and len(axes) > 1:
            roles |= dict.fromkeys(axes, "axis")
        elif role == "axis":
            roles = {key: value for key, value in roles.items() if value != "axis"}
        self.update(roles=roles | {str(index): role}, **({"x_column": None} if role == "axis" else {}))

    def _path_entry(self) -> Control:
        entry = _PathEntry()
        self.observe(lambda change: setattr(entry, "value", change.new), "path")
        entry.observe(self.guard(self._on_typed_path), "value")
        return entry.add_class("fd-set-path")

    def _on_typed_path(self, change: Any) -> None:
        if change.new != self.path:
            self._choose(path=change.new)

    def _choose(self, **source: str) -> None:
        with self.batch():
            self._start_afresh()
            self.update(**source)

    def _start_afresh(self) -> None:
        """What settled the last file could misread the next."""
        options = dict.fromkeys(map(_trait, _OPTIONS)) | {"technique": self._usual_technique}
        options |= dict.fromkeys(["interferogram", *TRANSFORM_SETTINGS])
        self.update(path="", example=None, **options, **NO_AXIS, **NO_CONDITIONS)

    @t.validate("path")
    def _only_where_allowed(self, proposal: Any) -> str:
        if proposal.value and not self._allow_path:
            raise InputError("This loader takes uploads only, not paths.")
        return proposal.value

    @t.observe("path", "example")
    def _one_source(self, change: Any) -> None:
        if change.new:
            with self.batch():
                self._uploads = []
                self.update(**({"example": None} if change.name == "path" else {"path": ""}))

    def compute(self) -> xr.DataArray | None:
        set_visible(self.overrides, bool(self.path or self._uploads))
        if not (self.path or self._uploads):
            self._show_findings(Findings())
            self.readings.show([])
        self._steps, self._decided = [], {}
        if self.example:
            spectra = getattr(examples, self.example)(**_EXAMPLES[self.example][1])
            if self.example.startswith("raman"):
                spectra = with_axis_named(spectra, raman=True)
                self._steps.append(_AS_RAMAN)
        elif self.path or self._uploads:
            spectra = self._usable(*self._read())
        elif (spectra := self.spectrum) is None:
            self.clear()
            return None
        spectra, steps = self.conditions.applied(spectra, self.name_pattern, self.sample_sheet)
        self._steps += steps
        spectra, code = self.series_axis.applied(spectra, *(getattr(self, name) for name in NO_AXIS))
        self._steps += ["{}" + code.replace("{", "{{").replace("}", "}}")] * bool(code)
        self._preview(spectra)
        return spectra

    def clear(self) -> None:
        self.plot.clear()
        set_visible(self.series_axis, False)
        set_visible(self.conditions, False)
        self._show_preview(False)

    def code(self, source: str = "s", target: str = "result") -> str:
        names = [name for name, _ in self._uploads]
        if self.example:
            first = call(f"examples.{self.example}", **_EXAMPLES[self.example][1])
        elif self.path or names:
            files = self.path or (names if len(names) > 1 else names[0])
            first = call("read", files, **self._arguments())
            if self.interferogram:
                which = {"background": True} if self.interferogram == "background" else {}
                first = call("read_interferogram", files, **which)
        elif self.spectrum is None:
            return ""
        else:
            first = source
        return "\n".join(f"{target} = {step}" for step in [first, *(s.format(target) for s in self._steps)])

    def _arguments(self) -> dict[str, Any]:
        values = {name: getattr(self, _trait(name)) for name in _OPTIONS} | self._decided
        # JSON, in which settings are saved, has no numbers for keys.
        roles = {int(key) if str(key).isdecimal() else key: role for key, role in (self.roles or {}).items()}
        return {
            name: value for name, value in (values | {"roles": roles or None}).items() if value is not None
        }

    def _read(self) -> tuple[xr.DataArray, list[Diagnostic]]:
        with collect_findings() as found:
            outcome, said = self._attempt()
            if self._took_sample_sheet(said):
                outcome, said = self._attempt()
            if self.common_axis is None and any(each.code in CURED_BY_COMMON_AXIS for each in said):
                self._decided = {"common_axis": True}
                outcome, said = self._attempt()
        self._show_findings(found)
        codes = {each.code for each in said}
        self.options_fold.opened |= bool(codes & SETTLED_UNDER_OPTIONS)
        self.table_fold.opened |= bool(codes & SETTLED_UNDER_TABLE)
        set_visible(self._options["common_axis"], "common_axis" in self._arguments())
        offers = [(reading, self._attempt(reading)[0]) for reading in readings_in(said)]
        self.readings.show([(how, got if isinstance(got, xr.DataArray) else None) for how, got in offers])
        if isinstance(outcome, InputError):
            raise outcome
        return outcome, said

    def _took_sample_sheet(self, said: list[Diagnostic]) -> bool:
        """One that was chosen together with the spectra gives them their conditions."""
        names = [each["file"] for each in said if each.code in ("sample_sheet", "no_table")]
        sheets = [file for file in self._uploads if file[0] in names]
        if not 0 < len(sheets) < len(self._uploads):
            return False
        try:
            self.conditions.take_sheet(*sheets[0])
        except InputError:
            return False
        self._uploads.remove(sheets[0])
        return True

    def _attempt(self, *readings: Reading) -> tuple[xr.DataArray | InputError, list[Diagnostic]]:
        """The spectra or the refusal, and all that ``read`` had to say."""
        with collect_warnings() as said:
            try:
                return read(self.path or self._opened(), **self._arguments() | dict(readings)), said
            except InputError as error:
                return error, [error.diagnostic]

    def _opened(self) -> list[Any]:
        files = []
        for name, content in self._uploads:
            files.append(io.BytesIO(content))
            files[-1].name = name
        return files

    def _transformed(self, spectra: xr.DataArray) -> xr.DataArray:
        """What the file holds as a spectrum, made from its interferograms if it must be or that is chosen."""
        is_raw = "opd" in spectra.dims
        stored = {} if is_raw else scans_in([self.path] if self.path else self._opened())
        self.transform.show(list(stored), is_raw or bool(self.interferogram))
        if not (is_raw or self.interferogram):
            return spectra
        needed = (
            list(SCANS) if self.interferogram == "absorbance" else [str(self.interferogram)] * (not is_raw)
        )
        for name in (name for name in needed if name not in stored):
            raise InputError(Diagnostic("no_interferogram", background=name == "background"))
        scans = [stored[name] for name in needed] or [spectra]
        chosen = {name: getattr(self, name) for name in TRANSFORM_SETTINGS if getattr(self, name)}
        background = call("read_interferogram", self.path or self._uploads[0][0], background=True)
        code = call("to_spectrum", Name("\0"), *[Name(background)] * (len(scans) > 1), **chosen)
        self._steps.append(code.replace("{", "{{").replace("}", "}}").replace("\0", "{}"))
        if is_raw:
            self.status.add_note(Diagnostic("interferogram_transformed"))
        return to_spectrum(*scans, **chosen)

    def _show_findings(self, found: Findings) -> None:
        for name, offered in (("dataset", found.datasets), ("sheet", found.sheets)):
            choice: Any = self._options[name]
            default = f"The first: {offered[0]}" if offered and name == "dataset" else _AS_FOUND[None]
            choice.set_options({each: each or default for each in (None, *offered)})
            set_visible(choice, len(offered) > 1)
        if found.table or not self.roles:  # roles that spoil the table must stay in reach
            self.role_table.show(found.table)
            set_visible(self.table_fold, bool(found.table))
        set_visible(self._reset, bool(self.roles))

    def _usable(self, spectra: xr.DataArray, said: list[Diagnostic]) -> xr.DataArray:
        """What the panels downstream can take, with a word on anything that was assumed or changed."""
        for each in said:
            (self.status.add_note if each.code in _MERE_NOTES else warn)(each)
        spectra = self._transformed(spectra)
        dim, unit = spectral_dim(spectra), unit_text(spectra)
        if not spectra.indexes[dim].is_unique:
            spectra = spectra.groupby(dim).mean(keep_attrs=True)
            self._steps.append(f"{{}}.groupby({literal(dim)}).mean(keep_attrs=True)")
            self.status.add_note(Diagnostic("repeats_averaged_on_loading"))
        if spectra.attrs.get("interpolated"):
            self.status.add_note(
                Diagnostic("put_on_common_axis", span=spectra[dim].values[[0, -1]], unit=unit)
            )
        if spectra.attrs.get("unit_guessed") and not any(each.code == "doubtful_unit" for each in said):
            self.status.add_note(Diagnostic("unit_guessed", unit=unit))
        if "encoding_guessed" in spectra.attrs:
            self.status.add_note(Diagnostic("encoding_guessed"))
        return spectra

    def _preview(self, spectra: xr.DataArray) -> None:
        draw_some(self.plot, spectra, _MOST_CURVES)
        names = [name for name, _ in self._uploads]
        given = f"{len(names)} files" if len(names) > 1 else "".join(names) or self.path
        self.title.text, self.summary.text = str(spectra.name or given), facts_in_words(spectra, _MOST_CURVES)
        self._show_preview(True)

    def _show_preview(self, visible: bool) -> None:
        for part in (self._heading, self.summary, self.plot, self.code_fold):
            set_visible(part, visible)
        set_visible(self.invitation, not (visible or self.path or self._uploads))


def _trait(argument: str) -> str:
    """Every widget has a ``layout`` of its own."""
    return "table_layout" if argument == "layout" else argument
