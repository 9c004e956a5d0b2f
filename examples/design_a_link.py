"""From a link budget to a shaped constellation, and a short simulation to confirm it."""

import exitlab

link, snr_db = exitlab.from_physical(exitlab.Link("32-ASK-0.2"), osnr_db=32)
uniform = exitlab.predict(link, snr_db).expected_rate[0]
print(f"an OSNR of 32 dB is an SNR of {snr_db:.2f} dB; uniform ASK gives {uniform:.3f} bpcu")

design = exitlab.optimize(link, snr_db, expected=True)
shortfall = exitlab.gap(design.link, "coherent_capacity", snr_db=snr_db, expected=True)
print(f"{design.constellation.name} gives {design.rate:.3f} bpcu, {shortfall.db:.2f} dB from the coherent capacity")
exitlab.save_constellation(design.constellation, "shaped.csv")

measured = exitlab.simulate(design.link, snr_db, blocks=4, workers=1)
print(f"simulated: {measured.rate[0]:.3f} +- {measured.rate_stderr[0]:.3f} bpcu")
