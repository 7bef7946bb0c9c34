"""Seeded products and scenes for the benchmarks and the tests."""
