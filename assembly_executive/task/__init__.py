"""Turns a plan's motions into one constraint task."""
