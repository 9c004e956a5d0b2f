"""What a link is: its constellation and labels, its noise and fibre, its budget, and its waveform channel."""
