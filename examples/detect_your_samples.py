"""Send a polar-coded frame, detect it from the received samples alone, and decode it."""

import numpy as np

import exitlab
from exitlab import coding

link = exitlab.Link("8-ASK-0.3")
snr_db = 19.0
precoder_seed = 7
code = coding.predicted_code(link, rate=2.2, block_length=1024)
data = np.random.default_rng(1).integers(2, size=code.data_bits)
sent = code.encode(data)

# Your own samples go here: two a symbol, one cyclic block, in the units of docs/units.md.
symbols = link.constellation.points[sent] * np.sqrt(link.power(snr_db))
y = exitlab.Waveform(link, code.block_length, precoder_seed).transmit(symbols, seed=2)

detection = exitlab.detect(y, link, snr_db, precoder=precoder_seed)
print(f"{detection.iterations} iterations, {np.sum(detection.decisions != sent)} of {sent.size} symbols wrong")
decoded = code.decode(detection.log_posteriors)
verdict = "passed" if decoded.valid else "failed"
print(f"after decoding: {np.sum(decoded.data != data)} of {data.size} bits wrong, CRC {verdict}")
