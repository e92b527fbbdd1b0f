import pytest

from support import reports


@pytest.fixture(scope="session")
def twin(tmp_path_factory):
    """Twelve windows with readings and three of forecast, with a snapshot of the fourth."""
    return reports.waves(tmp_path_factory.mktemp("runs") / "twin", forecast__windows=3)


@pytest.fixture
def walk(tmp_path):
    """The quickest run to draw: a scalar with no truth."""
    return reports.walk(tmp_path / "walk", "t,level\n1,0.3\n2,NA\n5,-0.4\n")
