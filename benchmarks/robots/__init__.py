"""The benchmarks of the controller, the drivers and the devices."""
