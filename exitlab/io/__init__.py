"""File formats: links, constellations, results, codes and checkpoints."""
