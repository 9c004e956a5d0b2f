"""What a link is: modulation, noise, fibre and units."""
