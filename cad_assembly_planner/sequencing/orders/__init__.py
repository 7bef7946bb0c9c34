"""Works with the set of all feasible assembly orders."""
