import numpy as np
import pytest

from stochcfd.methods.stepping import step, step_end


def march(rate, longest, scheme, kinks=(), stop=1.0):
    state, time = np.ones(1), 0.0
    while time < stop:
        end = step_end(time, longest, stop, np.array(kinks))
        assert 0 < end - time <= longest * (1 + 1e-8)
        state, time = step(rate, state, time, end, scheme), end
    assert time == stop
    return state[0]


@pytest.mark.parametrize(("scheme", "order"), [("ssp_rk2", 2), ("ssp_rk3", 3), ("rk4", 4)])
def test_each_scheme_has_its_order(scheme, order):
    exact = 1 / (1 + np.sin(1))
    coarse, fine = (march(lambda y, t: -np.cos(t) * y * y, dt, scheme) - exact for dt in (0.02, 0.01))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("scheme", ["ssp_rk2", "ssp_rk3", "rk4"])
@pytest.mark.parametrize("side", ["left", "right"])
def test_a_forcing_that_jumps_at_kinks_is_integrated_exactly(scheme, side):
    kinks, levels = [0.1 + 0.2, 0.7, 1 - 1e-16], np.array([1.0, -4.0, 2.0, 99.0])
    found = march(lambda y, t: levels[np.searchsorted(kinks, [t], side)], 0.13, scheme, kinks)
    assert found == pytest.approx(1 + 0.3 - 1.6 + 0.6, abs=1e-13)
