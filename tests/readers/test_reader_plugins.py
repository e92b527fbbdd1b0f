"""A third party's format gets all that ours do."""

import gzip
import json
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import nudgepf
from nudgepf import Component, NudgepfError, NudgepfWarning, Table, hookimpl
from nudgepf.testing import check_reader
from nudgepf_workbench.readers import SeriesOptions, read_series

DOWNLOADS = Path(__file__).parents[1] / "data" / "downloads"
SAMPLE = json.dumps({"date": ["2024-01-03", "2024-01-01"], "y": [None, 2]}).encode()


class Json:
    def __init__(self, parameters=None):
        pass

    def recognises(self, name, head):
        return name.endswith(".json")

    def read(self, file):
        try:
            columns = json.load(file.stream)
        except ValueError:
            raise file.error("this is not JSON.") from None
        return Table(list(columns), list(columns.values()))


def read(path, factories, **options):
    class Plugin:
        @hookimpl
        def nudgepf_readers(self):
            return [Component(name, "JSON", factory) for name, factory in factories.items()]

    registry = nudgepf.Registry()
    registry.register(Plugin(), "theirs")
    usual = {"section": "observations", "start_time": None, "allow_missing": True}
    settings = SeriesOptions(time_unit="day", **options)
    return read_series(path, settings, width=1, dt=1, registry=registry, **usual)


def test_a_new_format_gets_unpacking_dates_and_order(tmp_path):
    (path := tmp_path / "x.json.gz").write_bytes(gzip.compress(SAMPLE))
    with pytest.warns(NudgepfWarning, match="'broken'.*failed to import"):
        found = read(path, {"json": Json, "broken": "no_such_module:Reader"})
    assert_array_equal(found.steps, [0, 2])
    assert_array_equal(found.values[:, 0], [2, float("nan")])


def test_rivals_are_not_chosen_between_in_silence(tmp_path):
    (path := tmp_path / "x.json").write_bytes(SAMPLE)
    with pytest.raises(NudgepfError, match=r"'a', 'b' all claim it.*observations.reader"):
        read(path, {"a": Json, "b": Json})
    assert read(path, {"a": Json, "b": Json}, reader="b").names == ["y"]


@pytest.mark.parametrize(
    ("reader", "name"),
    [
        ("text", "usgs-rdb-daily.rdb"),
        ("netcdf", "netcdf-noleap.nc"),
        ("netcdf", "netcdf-unsigned-range.nc"),
    ],
)
def test_ours_keep_the_contract(registry, reader, name):
    check_reader(registry.create("reader", reader), name, (DOWNLOADS / name).read_bytes())


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"recognises": lambda *_: True}, "claims files"),
        ({"recognises": lambda *_: False}, "Recognise the sample"),
        ({"read": lambda *_: {}}, "Return a nudgepf.Table"),
        ({"read": lambda *_: Table(["t", "y"], [[1, 2], [3]])}, "one length"),
        ({"read": lambda *_: Table(["t"], [[1], [3]])}, "one name"),
        ({"read": lambda _, file: Table(["t"], [list(json.load(file.stream))])}, "refuses damage"),
        ({"n": [], "read": lambda self, _: self.n.append(1) or Table(["t"], [self.n])}, "differ"),
    ],
)
def test_the_check_finds_each_fault(fault, message):
    check_reader(Json(), "x.json", SAMPLE)
    with pytest.raises(AssertionError, match=message):
        check_reader(type("Faulty", (Json,), fault)(), "x.json", SAMPLE)
