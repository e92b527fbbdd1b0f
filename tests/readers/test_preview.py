from click.testing import CliRunner

from nudgepf_workbench.cli import main

EXPERIMENT = """[model]
name = "linear-sde"
dt = 0.5
[filter]
name = "bootstrap"
[observations]
file = "gauge.csv"
sd_columns = ["sigma"]
time_unit = "day"
"""


def test_it_shows_what_was_read_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gauge.toml").write_text(EXPERIMENT)
    rows = "date,[b]level,sigma\n2024-03-04,3,1\n2024-03-02,,\n2024-03-01,1.5,0.1\n"
    (tmp_path / "gauge.csv").write_text(rows)
    result = CliRunner().invoke(main, ["preview", "gauge.toml", "--rows", "2"])
    account, *table = result.output.splitlines()
    assert account == (
        "Read gauge.csv: 3 rows from 2024-03-01 to 2024-03-04 (time from 'date'; newest first); "
        "column '[b]level' with standard deviations from 'sigma'; 1 of 3 values missing."
    )
    assert [line.split() for line in table] == [
        ["date", "time", "[b]level", "sd"],
        ["2024-03-01", "0", "1.5", "0.1"],
        ["2024-03-02", "1", "missing", "missing"],
    ]
    assert len(list(tmp_path.iterdir())) == 2


def test_a_twin_has_no_file_to_show():
    result = CliRunner().invoke(main, ["preview", "lorenz-63"])
    assert (result.exit_code, result.output[:16]) == (0, "[twin] simulates")
