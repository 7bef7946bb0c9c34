"""Every feasible order: counted, listed, ranked, and a given one checked."""
