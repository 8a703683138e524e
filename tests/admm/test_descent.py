"""When a cold run uses descent, by the sizes of its gaps."""

import numpy as np

from adjourn.admm.descent import Descent
from tests.admm.rig import Bowl, Line


def rounds_with_descent(gaps):
    side = Line([Bowl(), Bowl(1.0)]).sides["0"]
    descent, used = Descent(side._links, diameter=1), []
    for step, gap in enumerate(gaps, 1):
        # Values move and prices do not, as on a face of a linear program.
        mine = np.array([[float(step)], [0.0]])
        descent.learn(step, mine, mine - gap, side.metric, usable=True, warm=False)
        used += [step] * descent.active
    return used


def test_it_begins_once_the_gaps_have_fallen_and_goes_on_while_they_fall():
    used = rounds_with_descent(0.8 ** np.arange(60))
    assert 10 < used[0] < 16
    assert used == list(range(used[0], 61))


def test_gaps_that_hover_where_it_begins_do_not_renew_its_patience():
    used = rounds_with_descent([1.0] * 5 + ([0.07] * 8 + [0.15] * 4) * 10)
    assert used
    assert used[-1] < 35
