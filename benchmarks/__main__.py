import argparse
import sys
from importlib import import_module

NAMES = ("control", "planner", "assembly", "gazebo", "recovery", "pegs", "rsi")

parser = argparse.ArgumentParser(prog="./run bench", description="Exit status 1 means that a target was missed.")
parser.add_argument("name", nargs="?", choices=NAMES, help="default: all")
options = parser.parse_args()
results = [import_module(f"benchmarks.{name}").main() for name in ([options.name] if options.name else NAMES)]
sys.exit(0 if all(results) else 1)
