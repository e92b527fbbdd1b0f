from pathlib import Path

import nudgepf

experiment = {
    "model": {"name": "linear-sde"},
    "observations": {"file": "readings.csv", "variance": 0.1},
    "filter": {"name": "guided"},
    "forecast": {"windows": 3},
}
Path("readings.csv").write_text("time,level\n1,0.4\n2,0.7\n")
nudgepf.run(experiment, out="daily", resume=True)

Path("readings.csv").write_text("time,level\n1,0.4\n2,0.7\n3,0.2\n")
assert nudgepf.run(experiment, out="daily", resume=True)["windows"] == 3
