"""Finds how a product comes apart."""
