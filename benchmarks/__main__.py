import argparse
import sys
from importlib import import_module

from assembly_base.errors import InputError

NAMES = (
    "control",
    "planner",
    "joints",
    "orders",
    "assembly",
    "cycle",
    "delays",
    "strangers",
    "instructions",
    "flawed",
    "insertions",
    "contact",
    "camera",
    "gazebo",
    "recovery",
    "pegs",
    "rsi",
    "cells",
)

parser = argparse.ArgumentParser(prog="./run bench", description="Exit status 1 means that a target was missed.")
parser.add_argument("name", nargs="?", choices=NAMES, help="default: all")
parser.add_argument("products", nargs="*", help="names of products, or seeds for 'flawed' (default: all)")
options = parser.parse_args()
if options.products and options.name not in ("cycle", "delays", "strangers", "flawed", "insertions", "contact"):
    parser.error("only 'cycle', 'delays', 'strangers', 'flawed', 'insertions' and 'contact' take a choice of products")
chosen = [options.name] if options.name else NAMES
try:
    results = [import_module(f"benchmarks.{name}").main(*options.products) for name in chosen]
except InputError as error:
    parser.error(str(error))
sys.exit(0 if all(results) else 1)
