import ast
import inspect
import io
import json
import re
import threading
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from fourierdeconv.recipes.steps import STEPS
from tests.diagnostics import warns
from tests.prepare.spikes.spiked import despiked
from tests.steps_done import LINE, MODEL, USES

VERSION_1 = Path(__file__).parent / "fixtures" / "recipe_version_1.json"


def loaded(steps=(), **changes):
    content = {"format": "fourierdeconv recipe", "version": 1, "steps": list(steps)} | changes
    return fd.Recipe.load(io.StringIO(json.dumps(content)))


@pytest.mark.parametrize("name", STEPS)
def test_every_step_replays_to_the_same_result(name, result_of):
    result = result_of(name)
    assert fd.history(result)[-1]["step"] == name
    recipe = fd.Recipe.load(io.StringIO(fd.Recipe.of(result).to_json()))
    assert recipe == fd.Recipe.of(result)
    with collect_warnings():
        again = recipe.apply(USES[name][0])
    xr.testing.assert_equal(again, result)
    assert fd.history(again) == fd.history(result)


def test_every_step_that_records_itself_can_be_named():
    """A step's name stands as text among the arguments of whatever writes the history."""
    recorded = set()
    for path in Path(fd.__file__).parent.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(call, ast.Call) and re.search(
                r"(attrs_with_step|\.apply|^answer|^label|^_run|^_subtract)$", ast.unparse(call.func)
            ):
                texts = [each.value for each in call.args if isinstance(each, ast.Constant)]
                recorded.update(text for text in texts if isinstance(text, str))
    computed = {"to_wavenumber", "to_wavelength", "ratio", "total", "spacing"}
    assert recorded == STEPS.keys() - computed


def test_a_version_1_recipe_still_runs():
    result = fd.Recipe.load(VERSION_1).apply(fd.examples.lorentzian() + 1.25)
    found = [result[name].item() for name in ("position", "width", "area", "baseline_coefficient")]
    assert found == pytest.approx([2000, 20, 1, 0.25])


def test_saving_and_code(tmp_path):
    recipe = fd.Recipe.load(VERSION_1).with_arguments("fit", model=None)
    recipe.save(tmp_path / "r.json")
    assert fd.Recipe.load(tmp_path / "r.json") == recipe
    assert "[0.5, 0.5, 0.5, 0.5]" in (tmp_path / "r.json").read_text()
    assert recipe.code().splitlines()[0] == "result = fd.crop(s, region=[1800, float('inf')])"
    assert "model=fd.guess_model(result, [1900, 2100])" in recipe.code()


@pytest.mark.parametrize(
    "name", ["save", "read", "export", "html_report", "run_recipe", "os.system", "__init__"]
)
def test_only_our_own_steps_can_be_named(name):
    with pytest.raises(fd.FileFormatError, match="can name only these steps"):
        loaded([{"step": name, "arguments": {"path": "x"}}])


@pytest.mark.parametrize("name", STEPS)
def test_no_argument_reaches_a_file(name, result_of, tmp_path):
    """A readable spectrum's path is refused, wherever a step would look at the argument."""
    path = tmp_path / "spectrum.csv"
    fd.export(LINE, path)
    parameters = list(inspect.signature(STEPS[name]).parameters.values())[1:]
    assert not [each for each in parameters if re.search("Path|File|IO\\[", str(each.annotation))]
    for each in parameters:
        if re.search("DataArray|Dataset|Mapping", str(each.annotation)):
            with pytest.raises(fd.InputError), collect_warnings():
                fd.Recipe.of(result_of(name)).with_arguments(name, **{each.name: str(path)}).apply(
                    USES[name][0]
                )
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("steps", "changes", "words"),
    [
        ([], {"version": 3}, "version 3.*Upgrade"),
        ([], {"version": "one"}, "damaged"),
        ([], {"format": "other"}, "not a fourierdeconv recipe"),
        ([], {}, "no steps"),
        ([], {"step": []}, "no entry 'step'"),
        ([3], {}, "step 1 must hold"),
        ([{"step": "crop", "argument": {}}], {}, "step 1 must hold"),
        ([{"step": "crop", "arguments": []}], {}, "dict of arguments"),
        ([{"step": "crop"}], {}, "'region' is missing"),
        ([{"step": "normalize"}], {"unit": "furlong"}, "Unknown unit"),
        ([{"step": "normalize", "arguments": {"mode": 1}}], {}, "no argument 'mode'.*method"),
        ([{"step": "fit", "arguments": {"model": None, "progress": True}}], {}, "no argument 'progress'"),
        ([{"step": "fit", "arguments": {"model": {"$type": "Popen"}}}], {}, "'Popen' cannot be read"),
        (
            [{"step": "fit", "arguments": {"model": None}}, {"step": "normalize"}],
            {},
            "Nothing can follow fit",
        ),
    ],
)
def test_faulty_recipes_are_explained(steps, changes, words):
    with pytest.raises(fd.FileFormatError, match=words):
        loaded(steps, **changes)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (VERSION_1.read_bytes()[:300], "damaged at line"),
        (b"1600,0.1\n1601,0.2", "not a fourierdeconv recipe"),
        (b"\x89HDF\xff\xfe", "not a fourierdeconv recipe"),
        (b"[" * 100_000, "not a fourierdeconv recipe"),
        (b"", "empty"),
    ],
    ids=range(5),
)
def test_other_files_are_explained(content, words):
    with pytest.raises(fd.FileFormatError, match=words):
        fd.Recipe.load(io.BytesIO(content))


@given(
    st.sampled_from([("crop", "region"), ("despike", "keep"), ("resample", "onto"), ("fit", "model")]),
    st.recursive(
        st.booleans() | st.text(max_size=3),
        lambda v: st.lists(v, min_size=1) | st.dictionaries(st.text(), v, min_size=1),
    ),
)
def test_nonsense_as_an_argument_names_the_step(target, value):
    try:
        with collect_warnings():
            result = fd.Recipe([(target[0], {target[1]: value})]).apply(LINE)
    except fd.InputError as error:
        assert str(error).startswith(f"Step 1 ({target[0]!r})")
    else:
        assert fd.history(result)[-1]["step"] == target[0]


def test_another_grid_order_and_scale():
    recipe = fd.Recipe.of(fd.fit(LINE, MODEL, (1900, 2100)))
    other = fd.simulate(fd.Model([fd.Band(2004, 25, 700)]), np.arange(2400, 1600, -0.7))
    result = recipe.apply(other)
    assert [result.position.item(), result.area.item()] == pytest.approx([2004, 700])


def test_another_unit_or_range():
    recipe = fd.Recipe.of(fd.fit(LINE, MODEL, (1900, 2100), curves=False))
    in_nm = fd.to_wavelength(LINE)
    with pytest.raises(fd.InputError, match=r"in cm-1, but this spectrum is in nm.*to_wavenumber"):
        recipe.apply(in_nm)
    either = fd.Recipe([("to_wavenumber", {}), *recipe.steps])
    assert either.apply(in_nm).area.item() == pytest.approx(1, rel=0.01)
    with warns("recipe_region_not_covered", first=1950, last=2300):
        recipe.apply(fd.crop(LINE, (1950, 2300)))
    with pytest.raises(fd.InputError, match=r"Step 1 \('fit'\): The region 1900 to 2100 holds 0 points"):
        recipe.apply(fd.examples.amide())


@pytest.mark.parametrize("name", ["evaluate", "multistart", "monte_carlo", "scan_deconvolution"])
def test_a_step_for_one_spectrum_runs_on_each_of_a_stack(name, result_of):
    stack = xr.concat([2 * LINE, LINE * np.nan, LINE], xr.DataArray(["a", "b", "c"], dims="sample"))
    with collect_warnings() as warnings:
        result = fd.Recipe.of(result_of(name)).apply(stack)
    assert (warnings[0].code, warnings[0]["count"]) == ("spectra_failed", 1)
    assert result.status.sel(sample="b").values.flat[0] != "ok"
    assert result.position.sel(sample="b").isnull().all()
    xr.testing.assert_allclose(result.area.sel(sample="c", drop=True), result_of(name).area)
    assert fd.load(io.BytesIO(fd.save(result))).position.equals(result.position)
    assert ("missing" if name == "scan_deconvolution" else "1 of 3 spectra failed") in fd.html_report(result)


def test_a_global_recipe_takes_one_spectrum_too(result_of):
    with warns("sharing_needs_a_series"):
        result = fd.Recipe.of(result_of("fit")).apply(fd.examples.doublet(snr=1e5))
    assert result.position.values == pytest.approx([1645, 1655], abs=0.05)


def test_settings_can_be_left_to_each_input():
    recipe = fd.Recipe.of(fd.fit(LINE, MODEL)).with_arguments("fit", model=None)
    assert recipe.apply(fd.examples.doublet(separation=14, snr=1000)).position.values.round().tolist() == [
        1643,
        1657,
    ]
    with pytest.raises(fd.InputError, match="no step 'crop'"):
        recipe.with_arguments("crop", region=(1, 2))


def test_spikes_chosen_by_hand_stay_with_their_data():
    stack = fd.examples.raman_map(size=3, spikes=2)
    result = despiked(stack, keep=[1590], remove=[(2, 1, 1500)])
    with warns("own_spikes_left_out", also=["chosen_peaks_removed"]):
        ((_, arguments),) = fd.Recipe.of(result).steps
    assert (len(arguments["keep"]), arguments["remove"]) == (1, [])
    with warns("spikes_removed"):
        xr.testing.assert_identical(fd.Recipe.of(result, exact=True).apply(stack), result)


def test_lazy_data_stay_lazy_and_a_run_can_be_cancelled():
    recipe = fd.Recipe.of(fd.deconvolve(fd.crop(fd.examples.amide(), (1550, 1750)), 18, 2))
    assert recipe.apply(fd.examples.melting_series().chunk(temperature=4)).chunks is not None
    stop = threading.Event()
    stop.set()
    with pytest.raises(fd.Cancelled):
        recipe.apply(fd.examples.amide(), cancel=stop)


def test_a_stack_over_structure_is_not_taken_for_a_protein_analysis(tmp_path):
    s = fd.examples.lorentzian(snr=1000)
    fd.save(s.expand_dims(structure=["native", "fibril"]), tmp_path / "in.nc")
    recipe = fd.Recipe([("fit", {"model": fd.Model([fd.Band(2000, 20, 1)])})])
    summary = fd.run_recipe(recipe, tmp_path / "in.nc", tmp_path / "out")
    np.testing.assert_allclose(summary["band 0 area"], [1, 1], rtol=0.01)


def test_a_small_recipe_cannot_ask_for_endless_work():
    with pytest.raises(fd.InputError, match="at most 100 steps"):
        fd.Recipe([("normalize", {})] * 101)
    padded = {"$type": "DataArray", "dims": ["wavenumber"], "data": ["x" * 5000] + [""] * 5000}
    with pytest.raises(fd.InputError, match="too long"):
        fd.Recipe([("subtract_solvent", {"reference": padded})])
    with pytest.raises(fd.InputError, match="nested"):
        fd.Recipe([("crop", {"region": json.loads("[" * 60 + "]" * 60)})])


def test_steps_cannot_multiply_the_data_one_after_another(monkeypatch):
    monkeypatch.setattr("fourierdeconv.recipes.recipe._FREE_VALUES", 0)
    finer = fd.Recipe([("resample", {"step": step}) for step in (0.1, 0.005, 0.001)])
    with pytest.raises(fd.InputError, match=r"Step 3.*may pass on at most"):
        finer.apply(fd.crop(fd.examples.doublet(), (1600, 1700)))


def test_micrometres_do_not_pass_for_nanometres():
    x = np.linspace(1, 3, 50)
    recipe = fd.Recipe.of(fd.crop(fd.spectrum(x, x, "um"), (1.5, 2.5)))
    with pytest.raises(fd.InputError, match="are in µm, but this spectrum is in nm"):
        recipe.apply(fd.spectrum(x, x, "nm"))
