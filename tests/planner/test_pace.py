from firmcap.optimise.solve.pace import Pace


def test_falling_residuals_are_progress_when_the_products_are_at_their_floor():
    """The end of a large solve: the residuals are small beside the products, and one row keeps the error high."""
    pace = Pace()
    for iteration in range(60):
        pace.record(error=1.0, products=100.0, residuals=5 * 0.8**iteration, floor=100.0)
    assert pace.length == 1
    assert not pace.stalled


def test_steps_shorten_without_progress_and_recover_with_it():
    pace = Pace()
    for _ in range(9):
        pace.record(1.0, 100.0, 10.0, 0.0)
    assert pace.length == 0.25
    for iteration in range(1, 10):
        pace.record(1.0, 100 * 0.8**iteration, 10 * 0.8**iteration, 0.0)
    assert pace.length == 1


def test_a_solve_that_goes_in_circles_stalls():
    pace = Pace()
    for iteration in range(45):
        pace.record(1.0 + iteration % 2, 100.0, 10.0 + 50 * (iteration % 2), 100.0)
    assert pace.stalled
