import pytest

from nudgepf import Registry
from nudgepf_workbench.readers import FileOptions, SeriesOptions, read_series, read_states


@pytest.fixture(scope="session")
def registry():
    return Registry()


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    """Put text or bytes in a file, exactly as given. A path is passed through."""
    path = tmp_path_factory.mktemp("readers") / "data.csv"

    def save(content):
        if not isinstance(content, str | bytes):
            return content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="module")
def series(save, registry):
    def series(
        content, *, width=2, dt=0.01, start=None, section="observations", sd=None, **options
    ):
        return read_series(
            save(content),
            SeriesOptions(**options),
            section=section,
            width=width,
            start_time=start,
            dt=dt,
            allow_missing=section == "observations",
            sd_columns=sd,
            registry=registry,
        )

    return series


@pytest.fixture(scope="module")
def states(save, registry):
    def states(content, *, width=3, **options):
        return read_states(save(content), FileOptions(**options), width=width, registry=registry)

    return states
