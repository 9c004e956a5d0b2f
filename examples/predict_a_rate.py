"""What does a link carry, how far can that be trusted, and what does 1 Tbit/s take?"""

import exitlab
from exitlab import plotting

link = exitlab.Link("16-ASK-0.2", noise="optical", length_km=4, baud_gbd=300)
curve = exitlab.predict(link, snr_db=range(2, 35, 4), stages=4)
for snr_db, rate, expected, regime in zip(curve.snr_db, curve.rate, curve.expected_rate, curve.regime, strict=True):
    print(f"{snr_db:4.0f} dB: state evolution {rate:.3f}, expected {expected:.3f} bpcu ({regime})")

needed = exitlab.threshold(link, rate=1000 / link.baud_gbd, expected=True)
print(f"1 Tbit/s needs {needed.snr_db:.2f} dB, with code rates {needed.code_rates.round(3)} in the four stages")

# State evolution cannot see that the same link fails without dispersion. The expected rate can.
back_to_back = exitlab.predict(link.replace(length_km=0), 22, stages=1)
print(f"at 0 km: state evolution {back_to_back.rate[0]:.2f}, expected {back_to_back.expected_rate[0]:.2f} bpcu")
print(*back_to_back.cautions)

plotting.save_figure(plotting.plot_rates(exitlab.predict(link, range(-4, 35))), "rates.png")
