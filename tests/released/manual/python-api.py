import nudgepf

summary = nudgepf.run("sks-demo", {"filter.name": "guided", "twin.windows": 10}, out="guided")
print(summary["state_rmse"], summary["spread"])

means = []
nudgepf.run("nile", on_window=lambda analysis: means.append(analysis.mean[0]))

nudgepf.simulate("sks-demo", {"twin.windows": 10}, out="data")

import numpy as np

model = nudgepf.create("model", "linear-sde", drift=[1.0, 0.2], dt=0.1)
method = nudgepf.create("filter", "nudge", jitter_steps=3)
run = nudgepf.Assimilation(model, method, size=200, variance=0.05, seed=1)

analysis = run.assimilate(0.5, [0.3, -0.1])
print(analysis.mean, analysis.variance, analysis.ess, analysis.log_evidence)

for analysis in run.iterate([0.7, 1.2], [[0.2, np.nan], [0.1, 0.0]]):  # NaN is a missing value
    print(analysis.time, analysis.mean)

ahead = run.forecast(2.0)
particles, weights = ahead.ensemble.state, ahead.ensemble.weights.values

class Cauchy:
    def potential(self, observed, reading, sensors):
        return np.log(np.pi * (1 + (observed - reading) ** 2)).sum(axis=1)

    def gradient(self, observed, reading, sensors):
        return 2 * (observed - reading) / (1 + (observed - reading) ** 2)


robust = nudgepf.Assimilation(model, "nudge", size=200, likelihood=Cauchy())
print(robust.assimilate(0.5, [0.3, 40.0]).mean)  # the outlier is all but ignored

model = nudgepf.create("model", "sks", cells=50)
draws = nudgepf.Draws(seed=1, count=8)
state, noise = model.sample_prior(draws), draws.normal(5, model.noise_size)

end = model.advance(state, noise)  # (8, state_size)
linearised = model.linearise(state, noise)
gradient = linearised.pull_back(np.ones((8, 1, model.sensor_count)))  # (8, 1, 5, noise_size)
