"""Least-cost investment and dispatch: constraint families, solvers, the shortlist and the fixed-point loop."""
