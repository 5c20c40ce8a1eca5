"""Solving a linopy model, directly or by its structure in time, and proving how good the answer is."""
