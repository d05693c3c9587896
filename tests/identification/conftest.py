import pytest


@pytest.fixture(scope="session")
def known(data_dir, require):
    """The folder of measured spectra of known substances."""
    folder = data_dir.parent / "library"
    require(folder.is_dir(), "the spectra of known substances (../shared/library) are absent")
    return folder
