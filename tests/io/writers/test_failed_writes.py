import subprocess
import sys

import pytest

import fourierdeconv as fd

# A limit on the size of files stands in for a full disk.
CHILD = """
import gc, resource, sys, fourierdeconv as fd
series = fd.examples.melting_series()
size = len(fd.save(series))
for data in (series, series.chunk(temperature=2)):
    for limit in (0, 100, 3000, size // 2, size - 2000):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, -1))
        try:
            fd.save(data, sys.argv[1])
        except OSError:
            print("refused")
        gc.collect()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_spares_the_process_and_the_old_file(tmp_path):
    (target := tmp_path / "series.nc").write_text("precious")
    done = subprocess.run([sys.executable, "-B", "-c", CHILD, target], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, ["refused"] * 10), done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


@pytest.mark.parametrize(("write", "name"), [(fd.export, "raw.csv"), (fd.save, "raw.nc")])
def test_a_protected_file_is_not_replaced(tmp_path, write, name):
    (target := tmp_path / name).write_text("precious")
    target.chmod(0o444)
    with pytest.raises(fd.InputError):
        write(fd.spectrum([1, 2], [3, 4]), target)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
