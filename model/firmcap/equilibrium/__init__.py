"""The market equilibrium of price-taking firms: Lynch and Devine's small model, and coupled zones of any size."""

from firmcap.equilibrium.case import Case, read_case
from firmcap.equilibrium.solution import Equilibrium
from firmcap.equilibrium.solve import solve_case

__all__ = ["Case", "Equilibrium", "read_case", "solve_case"]
