"""What holds for every job: the cell's guards, the check of the start, and that of the devices."""
