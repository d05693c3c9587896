import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import fourierdeconv as fd
from fourierdeconv.app import run
from fourierdeconv.io.writers import atomic

MODEL = fd.Model([fd.Band(1997, 18, 1)])


@pytest.fixture(autouse=True)
def _recipe_at_hand(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fd.Recipe.of(fd.fit(fd.examples.lorentzian(snr=100), MODEL, (1900, 2100))).save("recipe.json")


@pytest.fixture(params=["nameless drafts", "named drafts"])
def drafts(request, monkeypatch):
    if request.param == "named drafts":
        monkeypatch.setattr(atomic, "_nameless_file", lambda _: None)
    return request.param


def write(name, area=1):
    os.makedirs(os.path.dirname(name) or ".", exist_ok=True)
    fd.export(area * fd.examples.lorentzian(snr=1e5), name, format="csv")
    return name


def command(*arguments):
    return run.main(["recipe.json", "-o", "out", *arguments])


def test_good_and_bad_files(tmp_path, capsys):
    (tmp_path / "bad\x1b.csv").write_text("no numbers here")
    fd.export(fd.examples.amide(), "elsewhere.csv")
    assert command(write("a.csv", 2), "bad\x1b.csv", "absent.csv", "elsewhere.csv", write("=b.csv", 3)) == 1
    out, err = capsys.readouterr()
    assert [line.split(":")[0] for line in err.splitlines()] == [
        f"FAILED {name}.csv" for name in ("bad\\x1b", "absent", "elsewhere")
    ]
    assert "2 of 5 files done; 3 failed" in out
    summary = pd.read_csv("out/summary.csv")
    assert summary["band 0 area"].dropna().tolist() == pytest.approx([2, 3], rel=1e-3)
    assert summary.status.str[:6].tolist() == ["ok", "Failed", "Failed", "Failed", "ok"]
    assert summary.file.iloc[-1] == "'=b.csv"
    assert sorted(os.listdir("out")) == ["=b.nc", "a.nc", "summary.csv"]
    assert fd.load("out/a.nc").area.item() == pytest.approx(2, rel=1e-3)


def test_columns_are_chosen_and_advice_names_the_flags(data_dir):
    s = fd.examples.lorentzian(snr=1e5)
    pd.DataFrame({"wavenumber": s.wavenumber, "a": s, "b": 2 * s, "c": 3 * s}).to_csv("t.csv", index=False)
    for columns, areas in [(["all"], [1, 2, 3]), (["b", "3"], [2, 3])]:
        assert command("t.csv", "--overwrite", *(f"--columns={each}" for each in columns)) == 0
        summary = pd.read_csv("out/summary.csv")
        assert summary["band 0 area"].tolist() == pytest.approx(areas, rel=1e-3)
    command(str(data_dir / "tables/std_dev_column.csv"), "--overwrite")
    assert "--columns" in pd.read_csv("out/summary.csv").warnings[0]


def test_a_data_set_is_chosen(data_dir, capsys):
    assert command(str(data_dir / "vendor/witec_Si-data.WIP"), "--dataset", "no such") == 1
    assert "no such" in capsys.readouterr().err


def test_files_of_one_stem_keep_their_own_results():
    names = ["x/s.csv", "y/s.csv", "z/x/s.csv", "t.csv", "T.txt", "summary.csv", "u.0", "u.1"]
    files = [write(name, area) for area, name in enumerate(names, 1)]
    summary = fd.run_recipe("recipe.json", [*files, "./t.csv", "u.*"], "out", formats=["csv"])
    assert summary.result.tolist() == ["s", "y_s", "s_2", "t_csv", "T_txt", "summary_2", "u_0", "u_1"]
    areas = [pd.read_csv(f"out/{name}.csv").area.item() for name in summary.result]
    assert areas == pytest.approx(range(1, 9), rel=1e-3)


def test_nothing_is_replaced_unasked(drafts, tmp_path, capsys):
    assert command(write("a.csv")) == 0
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert command(write("a.csv", 5), write("new.csv")) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before
    assert command("a.csv", "--overwrite") == 0
    assert fd.load("out/a.nc").area.item() == pytest.approx(5, rel=1e-3)
    assert sorted(os.listdir("out")) == ["a.nc", "summary.csv"]
    assert command("a.csv", "-o", ".", "-f", "csv", "--overwrite") == 2
    assert "would replace the input" in capsys.readouterr().err


def test_a_file_that_appears_meanwhile_is_left(drafts, tmp_path):
    def intrude(*_):
        (tmp_path / "out" / "b.nc").write_text("theirs")

    with pytest.warns(fd.SpectrumWarning, match="appeared during the run"):
        fd.run_recipe("recipe.json", [write("a.csv"), write("b.csv")], "out", progress=intrude)
    assert (tmp_path / "out" / "b.nc").read_text() == "theirs"


def test_refusals(capsys):
    assert run.main([write("a.csv"), "a.csv", "-o", "out"]) == 2
    assert "not a fourierdeconv recipe" in capsys.readouterr().err
    assert not os.path.exists("out")
    assert command("a.csv", "-o", "a.csv") == 2
    assert "as the output folder" in capsys.readouterr().err


def test_a_progress_bar_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert command(write("a.csv"), write("b.csv")) == 0
    assert "2/2" in capsys.readouterr().err


def test_stacks_give_a_row_for_each_spectrum():
    series = fd.examples.melting_series()[:3]
    fd.save(series.where(series.temperature != 25), "series.nc")
    fd.save(series.where(False), "blank.nc")
    recipe = fd.Recipe([("fit", {"model": fd.examples.amide_model()})])
    with pytest.warns(fd.SpectrumWarning, match="1 of 2 files failed.*No spectrum gave a result"):
        summary = fd.run_recipe(recipe, ["series.nc", "blank.nc"], "out", formats=["xlsx"])
    assert summary["temperature (°C)"].tolist()[:3] == [20, 25, 30]
    assert (summary.status == "ok").tolist() == [True, False, True, False]
    assert "1 of 3 fits failed" in summary.warnings[0]


def test_interferograms_and_reports(data_dir):
    path = data_dir / "opus" / "peach_juice.0"
    result = fd.to_spectrum(fd.read_interferogram(path), region=(1000, 2000))
    fd.run_recipe(fd.Recipe.of(result), path, "out", formats=["nc", "html"])
    assert fd.load("out/peach_juice_0.nc").equals(result)
    assert sorted(os.listdir("out")) == ["peach_juice_0.html", "peach_juice_0.nc", "summary.csv"]


# The command, made to wait in the middle of writing its second file.
_STALLING = """
import sys, time
from fourierdeconv.app import run
from fourierdeconv.io.writers import atomic
from fourierdeconv.recipes import output_folder

def stalling_save(result, handle, save=output_folder.save):
    if result.attrs["source"] == "b.csv":
        handle.write(save(result)[:999])
        handle.flush()
        print("writing", flush=True)
        time.sleep(100)
    save(result, handle)

output_folder.save = stalling_save
if sys.argv[1] == "named drafts":
    atomic._nameless_file = lambda _: None
sys.exit(run.main(["recipe.json", "a.csv", "b.csv", "-o", "out"]))
"""


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
def test_killing_leaves_no_half_written_file(drafts, tmp_path):
    write("a.csv"), write("b.csv")
    probe = atomic._nameless_file(tmp_path)
    if probe is not None:
        os.close(probe)
    with subprocess.Popen([sys.executable, "-c", _STALLING, drafts], stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"writing\n"
        process.send_signal(signal.SIGTERM if probe is None else signal.SIGKILL)
    assert process.returncode == (130 if probe is None else -signal.SIGKILL)
    assert os.listdir("out") == ["a.nc"]
    assert fd.load("out/a.nc").status == "ok"
