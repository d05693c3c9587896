"""Record a release, from the root of its checkout: python -m tests.released.record

It writes a folder named after the version, which the tests find by themselves and nobody edits.
"""

import json
import re
import tempfile
import zipfile
from pathlib import Path

import fourierdeconv as fd
from fourierdeconv.io.writers.flat_tables import table_names
from tests.released import cases, surface


def _write_json(content, path):
    text = json.dumps(content, indent=1, ensure_ascii=False)
    for innermost in (r"\[\n[^][{}]*\]", r"\{\n[^{}]{0,160}\}"):  # one line each
        text = re.sub(innermost, lambda found: re.sub(r"\n *", " ", found[0]), text)
    path.write_text(text + "\n", "utf-8")


def record(release, folder):
    """The files are written to ``folder``, and kept in one archive, which is much smaller."""
    release.mkdir()  # a release is recorded once
    names = {name: surface.describe(name, value, True) for name, value in surface.public_names().items()}
    commands = {command: surface.describe_command(command) for command in surface.COMMANDS}
    files, layouts, exports, analyses = {}, {}, {}, {}

    def keep(name, result):
        fd.save(result, folder / f"{name}.nc")
        files[name] = cases.contents(result)

    data = cases.inputs()
    for name, spectra in data.items():
        keep(f"input_{name}", spectra)
    for name, case in cases.CASES.items():
        keep(name, result := case.run(data[case.source]))
        layouts[name] = cases.layout(result)
        exports[name] = {table: cases.headings(result, table) for table in table_names(result)}
    with tempfile.TemporaryDirectory() as batch:
        summaries = {name: cases.summary_headings(name, data[name], Path(batch)) for name in cases.BATCHES}
    calibration = cases.protein_calibration()
    (folder / "calibration.json").write_text(json.dumps(calibration), "utf-8")
    calibrations = {"calibration": cases.content_by(calibration, data["amide"]).values.tolist()}
    cases.recipe(data).save(folder / "recipe.json")
    keep("recipe_result", cases.recipe(data).apply(data["transmittance"]))

    for name, (work, pages) in cases.ANALYSES.items():
        dashboard = work(data)
        dashboard.wait()
        dashboard.save(folder / f"{name}.fdz")
        entry = {"page": dashboard.page, "settings": {}, "numbers": {}}
        for page, held in pages.items():
            panel = dashboard.panel(page)
            entry["settings"][page] = panel.settings
            entry["numbers"][page] = {key: cases.variables(panel.result)[key].values.tolist() for key in held}
        analyses[name] = entry | {"sample": cases.contents(dashboard.panel("sample").result)}
        dashboard.close()

    _write_json({"names": names, "commands": commands, "results": layouts}, release / "surface.json")
    contents = {"files": files, "analyses": analyses, "calibrations": calibrations}
    _write_json(contents | {"exports": exports, "summaries": summaries}, release / "contents.json")
    with zipfile.ZipFile(release / "files.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.iterdir()):
            archive.write(path, path.name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(__file__).with_name(fd.__version__), Path(scratch))
