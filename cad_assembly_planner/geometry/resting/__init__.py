"""How a loose unit can lie on the table, and which of its poses look the same."""
