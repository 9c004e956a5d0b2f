"""Where state evolution is known to flatter the detector."""

from exitlab.model.arrays import FloatArray
from exitlab.theory.recursion import VANISHING_OFFSET, Recursion


def cautions(recursion: Recursion, snr_db: FloatArray, first_stage_rate: FloatArray) -> tuple[str, ...]:
    """One sentence for each known weakness that applies."""
    found = []
    if recursion.mean_square < VANISHING_OFFSET:
        found.append("At offset 0 the start is itself a fixed point; this is the limit of a vanishing offset.")
    if recursion.mean_square < 0.05:
        found.append("With an offset below 0.15 the detector often fails to converge.")
    if recursion.link.equivalent_length_km < 2:
        found.append("With less dispersion than 2 km at 300 GBd the detector falls short of the theory.")
    if (first_stage_rate < 2).any():
        found.append(f"At low SNR (up to {snr_db[first_stage_rate < 2].max():g} dB) the first stage falls short.")
    return tuple(found)
