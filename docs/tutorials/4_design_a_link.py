# %% [markdown]
# # Design a link with real hardware
#
# This is a lane of 106.25 GBd PAM4 in the O-band, with figures as a datasheet gives them.

# %%
import exitlab

lane = exitlab.Link(
    "PAM4",
    baud_gbd=106.25,
    length_km=2,
    rolloff=0.2,
    extinction_ratio_db=5,
    tx_bandwidth_ghz=55,
    rx_bandwidth_ghz=60,
    filter_shape="bessel-thomson",
    adc_bits=6,
)
budget = {
    "launch_dbm": 0,
    "wavelength_nm": 1271,
    "loss_db_per_km": 0.45,
    "insertion_loss_db": 2.5,
    "responsivity_a_per_w": 0.7,
    "thermal_noise_pa_per_sqrt_hz": 16,
    "shot_noise": True,
    "rin_db_per_hz": -145,
}

# %% [markdown]
# The sensitivity is the least power at which the BER stays below the limit of a code. The margin is what the budget has
# beyond that.

# %%
exitlab.sensitivity(lane, fec="kp4-hamming", **budget)

# %% [markdown]
# The reach is the set of lengths at which the same budget meets the limit. Dispersion and loss both end it. Read
# the cautions: once dispersion cuts a notch into the band, a real detector needs more power than the theory says.

# %%
found = exitlab.reach(lane, fec="kp4-hamming", max_km=20, **budget)
ax = found.plot()
found
