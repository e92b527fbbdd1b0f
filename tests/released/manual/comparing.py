import nudgepf

few, many = nudgepf.compare(
    "sks-demo",
    ["bootstrap:ensemble.size=10", "bootstrap:ensemble.size=200"],
    {"twin.windows": 10},
    seeds=3,
)
print(few["state_rmse"], few["state_rmse_error"], few["flags"])
gains = [a["state_rmse"] - b["state_rmse"] for a, b in zip(few["runs"], many["runs"], strict=True)]
