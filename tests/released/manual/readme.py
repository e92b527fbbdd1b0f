import nudgepf

model = nudgepf.create("model", "linear-sde", drift=1.0, diffusion=1.0, dt=0.1)
run = nudgepf.Assimilation(model, "guided", size=100, variance=0.01)
analysis = run.assimilate(time=1.0, reading=[-0.05])
print(analysis.mean, analysis.variance)
