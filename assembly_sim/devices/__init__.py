"""What the simulated devices share, with contact and without."""
