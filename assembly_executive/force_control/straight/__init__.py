"""The straight insertion of a part by feel: its states, its speeds, and how it turns."""
