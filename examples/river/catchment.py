"""Rain and snow on a catchment, and the river that drains it. A step is a day; stores are in mm."""

import numpy as np

import nudgepf

AREA = 2976.41  # km², of the Fulda above its gauge
TO_FLOW = AREA / 86.4  # from mm a day to m³/s
DRAINED = 0.5  # the share of the channel's water that passes the gauge in a day
GROUND_NOISE = 0.03  # groundwater changes slowly, and so does its error


def model(
    capacity=150.0,  # of the soil
    evaporation=0.2,  # mm a day for each °C, from a full soil
    melt=3.0,  # mm a day for each °C
    quick=0.3,  # share of the hillslopes' water that reaches the channel in a day
    slow=0.02,  # the same for the groundwater
    recharge=0.4,  # share of the runoff that goes underground
    runoff_noise=0.3,  # standard deviation of the logarithm of a day's error in rain and runoff
    flow_noise=0.1,  # the size of the channel's error, whose tails are heavy
):
    def step(state, noise, inputs):
        snow, soil, hill, ground, channel = state.T
        warmth = max(inputs["tmean"], 0.0)
        fall = inputs["Prec"] * log_normal(runoff_noise, noise[:, 0])
        melted = np.minimum(snow + fall, melt * warmth + fall * min(warmth, 1.0))
        runoff = melted * np.minimum(soil / capacity, 1.0) ** 3  # a wet soil sheds more
        soil = (soil + melted - runoff) * np.exp(-evaporation * warmth / capacity)
        hill = (hill + (1 - recharge) * runoff) * log_normal(runoff_noise, noise[:, 1])
        ground = (ground + recharge * runoff) * log_normal(GROUND_NOISE, noise[:, 2])
        channel = (1 - DRAINED) * channel + quick * hill + slow * ground
        channel *= np.exp(flow_noise * noise[:, 3] * np.abs(noise[:, 3]))
        stores = snow + fall - melted, soil, (1 - quick) * hill, (1 - slow) * ground, channel
        return np.column_stack(stores)

    def prior(draws):
        return [10, 0.8 * capacity, 5, 30, 5] * np.exp([1, 0.1, 1, 0.5, 1] * draws.normal(5))

    return nudgepf.model_from_step(
        step,
        dt=1.0,
        state_size=5,
        noise_size=4,
        prior=prior,
        observation_matrix=[[0, 0, 0, 0, DRAINED * TO_FLOW]],
        bounds=(0, None),
        state_names=["snow", "soil", "hillslopes", "groundwater", "channel"],
        state_units="mm",
    )


def log_normal(deviation, normals):
    """A factor whose mean is one."""
    return np.exp(deviation * normals - deviation**2 / 2)
