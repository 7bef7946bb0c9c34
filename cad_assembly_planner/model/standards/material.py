"""The materials that parts are made of, with handbook figures in SI units."""

import math
import re
from dataclasses import dataclass

from cad_assembly_planner.model.physics import DEFAULT_DENSITY

MATERIAL_SOURCES = ("declared", "cad", "standard", "name", "guessed")


@dataclass(frozen=True)
class Material:
    """`modulus` and `strength` (at yield) are in Pa. `strain` is what it bears once, as a snap fit does.

    `family` is metal, plastic, wood, rubber or ceramic.
    """

    name: str
    family: str
    density: float
    modulus: float
    poisson: float
    strength: float
    strain: float

    @property
    def is_hard(self) -> bool:
        return self.family in ("metal", "ceramic")


MATERIALS = {
    material.name: material
    for material in (
        Material("steel", "metal", 7850, 210e9, 0.30, 350e6, 0.002),
        Material("stainless steel", "metal", 7900, 195e9, 0.29, 250e6, 0.002),
        Material("cast iron", "metal", 7200, 110e9, 0.26, 200e6, 0.001),
        Material("aluminium", "metal", 2700, 70e9, 0.33, 240e6, 0.003),
        Material("brass", "metal", 8500, 100e9, 0.34, 200e6, 0.002),
        Material("bronze", "metal", 8800, 110e9, 0.34, 200e6, 0.002),
        Material("copper", "metal", 8940, 120e9, 0.34, 120e6, 0.001),
        Material("titanium", "metal", 4430, 114e9, 0.34, 830e6, 0.007),
        Material("plastic", "plastic", DEFAULT_DENSITY, 2.3e9, 0.35, 40e6, 0.025),
        Material("PLA", "plastic", 1240, 3.0e9, 0.35, 50e6, 0.0125),
        Material("ABS", "plastic", 1050, 2.1e9, 0.35, 35e6, 0.025),
        Material("PETG", "plastic", 1270, 2.0e9, 0.38, 45e6, 0.02),
        Material("nylon", "plastic", 1140, 2.0e9, 0.39, 55e6, 0.05),
        Material("POM", "plastic", 1410, 2.9e9, 0.35, 65e6, 0.05),
        Material("polycarbonate", "plastic", 1200, 2.3e9, 0.37, 60e6, 0.04),
        Material("acrylic", "plastic", 1180, 3.2e9, 0.37, 70e6, 0.015),
        Material("PTFE", "plastic", 2200, 0.5e9, 0.46, 12e6, 0.05),
        Material("rubber", "rubber", 1200, 6e6, 0.49, 10e6, 0.5),
        Material("wood", "wood", 600, 1e9, 0.35, 8e6, 0.01),  # across the grain, which is how a fit loads it
        Material("glass", "ceramic", 2500, 70e9, 0.22, 40e6, 0.0005),
    )
}
UNKNOWN = MATERIALS["plastic"]
_BY_DENSITY = ("wood", "plastic", "aluminium", "titanium", "steel", "brass")
# The first that matches counts.
_WORDS = {
    "stainless steel": "stainless inox edelstahl",
    "steel": "steel stahl acier acero aço сталь",
    "cast iron": "iron gusseisen",
    "aluminium": "aluminium aluminum alu aluminio",
    "brass": "brass messing laiton",
    "bronze": "bronze",
    "copper": "copper kupfer",
    "titanium": "titanium",
    "PLA": "pla",
    "ABS": "abs asa",
    "PETG": "petg",
    "nylon": "nylon polyamide",
    "POM": "pom delrin acetal",
    "polycarbonate": "polycarbonate",
    "acrylic": "acrylic pmma",
    "PTFE": "ptfe teflon",
    "rubber": "rubber nbr epdm fkm silicone tpu gummi",
    "plastic": "plastic printed",
    "wood": "wood wooden plywood mdf oak pine birch holz",
    "glass": "glass",
}


def material_of_density(density: float) -> Material:
    """Returns the common material whose density, in kg/m³, is nearest."""
    return min((MATERIALS[name] for name in _BY_DENSITY), key=lambda each: abs(math.log(each.density / density)))


def material_named(text: str) -> Material | None:
    """Returns the material that a whole word of the text names, as in "Lid (PETG)" or "Copper, Cast"."""
    words = re.findall(r"[^\W\d_]+", text.casefold())
    return next((MATERIALS[name] for name, own in _WORDS.items() if any(word in own.split() for word in words)), None)
