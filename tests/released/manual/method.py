import warnings

import nudgepf

for variant in ("exact", "published"):
    model = nudgepf.create("model", "linear-sde", drift=1, diffusion=1, dt=0.1, prior_variance=0.5)
    nudge = nudgepf.create("filter", "nudge", variant=variant, sigma=0.1, jitter_steps=0)
    run = nudgepf.Assimilation(model, nudge, size=5000, variance=0.01)
    with warnings.catch_warnings(action="ignore"):  # the published variant warns of its bias
        print(variant, run.assimilate(1.0, [-0.055634]).variance)
