"""Rain and snow on a catchment, and the river that drains it. A step is a day; stores are in mm."""

import numpy as np

import nudgepf

AREA = 2976.41  # km², of the Fulda above its gauge
TO_FLOW = AREA / 86.4  # from mm a day to m³/s
STORES = ["snow", "soil", "hillslopes", "groundwater", "channel"]


def model(
    capacity=150.0,  # of the soil
    evaporation=0.2,  # mm a day for each °C, from a full soil
    melt=3.0,  # mm a day for each °C
    recharge=0.4,  # share of the runoff that goes underground
    direct=0.15,  # share of the rest that reaches the gauge within a day
    quick=0.3,  # share of the hillslopes' water that does so on each later day
    slow=0.02,  # the same for the groundwater
    rain_noise=0.5,  # standard deviation of the logarithm of a day's error in the rain
    snow_noise=0.2,  # kept small, since no reading checks a false snowfall until it melts
    store_noise=0.2,  # of the hillslopes' water; the groundwater's is a fifth of it
):
    def step(state, noise, inputs):
        snow, soil, hill, ground, _ = state.T
        warmth = max(inputs["tmean"], 0.0)
        fall = inputs["Prec"] * log_normal(rain_noise if warmth > 1 else snow_noise, noise[:, 0])
        melted = np.minimum(snow + fall, melt * warmth + fall * min(warmth, 1.0))
        runoff = melted * np.minimum(soil / capacity, 1.0) ** 3  # a wet soil sheds more
        soil = (soil + melted - runoff) * np.exp(-evaporation * warmth / capacity)
        surface = (1 - recharge) * runoff
        hill = hill * log_normal(store_noise, noise[:, 1])
        ground = ground * log_normal(store_noise / 5, noise[:, 2])
        channel = direct * surface + quick * hill + slow * ground
        hill = (1 - quick) * hill + (1 - direct) * surface
        ground = (1 - slow) * ground + recharge * runoff
        return np.column_stack([snow + fall - melted, soil, hill, ground, channel])

    def prior(draws):
        return [10, 0.8 * capacity, 5, 30, 3] * np.exp([1, 0.1, 1, 0.5, 1] * draws.normal(5))

    return nudgepf.model_from_step(
        step,
        dt=1.0,
        state_size=5,
        noise_size=3,
        prior=prior,
        observation_matrix=[[0, 0, 0, 0, TO_FLOW]],
        bounds=(0, None),
        state_names=STORES,
        state_units="mm",
    )


def log_normal(deviation, normals):
    """A factor whose mean is one."""
    return np.exp(deviation * normals - deviation**2 / 2)
