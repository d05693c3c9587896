import pytest

import fourierdeconv as fd


@pytest.fixture(scope="session")
def kinetics(experiments):
    return fd.read(experiments / "two_step_kinetics.csv")


@pytest.fixture(scope="session")
def mixtures(experiments):
    folder = experiments / "glucose_ethanol"
    return fd.assign_conditions(fd.read(folder / "absorbance.csv"), folder / "samples.csv")
