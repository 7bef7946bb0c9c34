"""The simulator with no contact, in which each part is welded to whatever holds it."""
