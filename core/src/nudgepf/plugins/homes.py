"""The folder of each of our own components. Written by scripts/write-reference.py."""

HOMES: dict[str, dict[str, str]] = {
    "model": {
        "camassa-holm-firedrake": "camassa-holm-firedrake",
        "linear-sde": "linear-sde",
        "lorenz-63": "lorenz",
        "lorenz-96": "lorenz",
        "sks": "sks",
        "sks-firedrake": "sks-firedrake",
        "vorticity-firedrake": "vorticity-firedrake",
    },
    "filter": {
        "bootstrap": "bootstrap",
        "etkf": "etkf",
        "guided": "guided",
        "letkf": "letkf",
        "local-guided": "local-guided",
        "local-transport": "local-transport",
        "nudge": "nudge",
        "temper-jitter": "temper-jitter",
    },
    "optimiser": {
        "gauss-newton": "gauss-newton",
        "lbfgs": "lbfgs",
        "scipy": "scipy",
    },
    "resampler": {
        "multinomial": "resampling",
        "residual": "resampling",
        "stratified": "resampling",
        "systematic": "resampling",
    },
    "likelihood": {
        "log-normal": "likelihoods",
        "negative-binomial": "likelihoods",
        "poisson": "likelihoods",
        "student-t": "likelihoods",
    },
    "reader": {
        "netcdf": "netcdf-reader",
        "spreadsheet": "spreadsheet-reader",
        "text": "text-reader",
    },
    "estimator": {
        "maximum-likelihood": "estimators",
        "pmmh": "estimators",
    },
    "preset": {
        "camassa-holm-demo": "camassa-holm-firedrake",
        "linear-sde-paper": "linear-sde",
        "lorenz-63": "lorenz",
        "lorenz-63-noisy": "lorenz",
        "lorenz-96": "lorenz",
        "nile": "linear-sde",
        "sks-demo": "sks",
        "sks-firedrake-demo": "sks-firedrake",
        "sks-long": "sks",
        "sks-paper": "sks",
        "vorticity-demo": "vorticity-firedrake",
        "vorticity-turbulent": "vorticity-firedrake",
    },
}
