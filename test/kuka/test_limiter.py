import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kuka_rsi_hw.limiter import AxisLimits, advance


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.floats(-200, 200), st.integers(1, 150)), min_size=1, max_size=12),
    st.floats(5, 100),
    st.floats(20, 1000),
    st.sampled_from([100.0, 3000.0, 57_000.0, float("inf")]),
    st.sampled_from([0.004, 0.012]),
)
def test_no_sequence_of_commands_breaks_a_limit(commands, speed, acceleration, jerk, period):
    limits, state, positions = AxisLimits(-5, 8, speed, acceleration, jerk), (0.0, 0.0, 0.0), [0.0] * 3
    for wanted, cycles in [*commands, (0, 1500)]:
        for _ in range(cycles):
            state, _ = advance(state, wanted, limits, period)
            positions.append(state[0])
    assert -5 - 1e-9 <= min(positions) <= max(positions) <= 8 + 1e-9
    for order, limit in enumerate((speed, acceleration, jerk), 1):
        assert np.abs(np.diff(positions, order)).max() / period**order <= limit * (1 + 1e-6)
    assert state[1:] == (0, 0)


def test_a_command_within_the_limits_passes_unchanged():
    limits, state = AxisLimits(-90, 90, 36, 573, 57_000), (0.0, 0.0, 0.0)
    for wanted in 20 * (1 - np.cos(np.arange(500) * 0.01)) / 2:
        state, _ = advance(state, wanted, limits, 0.004)
        assert state[1] == pytest.approx(wanted)
