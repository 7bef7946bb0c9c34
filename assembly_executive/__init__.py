"""Carries out a plan: constraint tasks for its motions, and a SMACH machine for its skills."""
