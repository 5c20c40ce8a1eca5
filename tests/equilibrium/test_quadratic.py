"""The quadratic programme's solver, on programmes with known answers."""

import numpy as np
import pytest

from firmcap.equilibrium.zonal.quadratic import Programme
from firmcap.errors import SolveError


def one_step(availability, most_mw=np.inf):
    """The capacity that serves one MW."""
    programme = Programme(1.0, 1.0)
    capacity, output = programme.variables((1,), upper=most_mw, cost=1.0), programme.variables((1,))
    programme.limit(output, availability, capacity)
    programme.equal([(1.0, output)], np.ones(1))
    return programme.solve().primal[capacity][0]


@pytest.mark.parametrize("availability", [1e-2, 1e-4, 1e-5])
def test_a_distant_optimum_is_not_taken_for_infeasibility(availability):
    assert one_step(availability) == pytest.approx(1 / availability, rel=1e-6)


def test_an_infeasible_programme_gives_no_answer():
    with pytest.raises(SolveError, match="the solver ended"):
        one_step(0.5, most_mw=1.0)
