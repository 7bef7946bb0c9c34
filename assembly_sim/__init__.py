"""Simulated cells, and the replay that checks what they did."""
