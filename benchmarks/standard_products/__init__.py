"""Seeded products of standard parts, with known joints. Lengths are in millimetres, and z is up.

This judges the planner's joint recognition, so it shares neither code nor tables with it.
"""

from benchmarks.standard_products.generator import standard_product
from benchmarks.standard_products.product import KnownJoint, StandardProduct

__all__ = ["KnownJoint", "StandardProduct", "standard_product"]
