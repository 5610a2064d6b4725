"""Long requests take turns. The expected shares are those of equal division, on a clock of the test's own."""

import random
from collections import Counter

import pytest

from app.running import watch
from app.running.turns import TURN_SECONDS, Turns
from app.settings import Limits
from pricing.errors import PricingError

STEPS_A_TURN = 8


class Machine:
    def __init__(self, cores):
        self.now, self.random = 0.0, random.Random(1)
        self.turns = Turns(cores, lambda: self.now)

    def running(self, works, seconds, beside=None):
        """The works that may run, at each step. `beside` is the method of a quick request at each."""
        steps = []
        for _ in range(round(seconds / TURN_SECONDS * STEPS_A_TURN)):
            self.now += TURN_SECONDS / STEPS_A_TURN
            if beside:
                self.turns.leave(object(), calculates=beside == "POST")
            asking = self.random.sample(range(works), works)
            steps.append(sorted(work for work in asking if not self.turns.seconds_to_wait(work)))
        return steps


@pytest.mark.parametrize(
    ("cores", "works", "beside", "at_once"),
    [
        (2, 2, "POST", 2),  # they do not outnumber the cores
        (2, 5, None, 2),
        (2, 5, "GET", 2),
        (2, 5, "POST", 1),
        (8, 20, "POST", 7),
        (1, 3, "POST", 1),
        (2, 60, "POST", 1),  # a round is longer than work takes to count as blocked
    ],
)
def test_long_works_share_the_cores_equally_and_leave_one_for_quotes(cores, works, beside, at_once):
    machine = Machine(cores)
    machine.running(works, 2, beside)
    steps = machine.running(works, 15, beside)
    assert max(map(len, steps)) == at_once
    shares = Counter(work for step in steps for work in step)
    assert [shares[work] / len(steps) for work in range(works)] == pytest.approx([at_once / works] * works, rel=0.1)


def test_the_free_core_is_used_again_once_quotes_stop():
    machine = Machine(2)
    machine.running(5, 1, "POST")
    assert len(machine.running(5, 1.5)[-1]) == 2


@pytest.mark.parametrize("left", [True, False])
def test_work_that_has_ended_or_is_blocked_holds_up_no_other(left):
    machine = Machine(2)
    machine.running(3, 1, "POST")
    if left:
        machine.turns.leave(2, calculates=True)
    machine.running(2, 0.1 if left else 1.2, "POST")
    assert all(step == [0, 1] for step in machine.running(2, 1, "POST"))


def test_work_that_is_stopped_does_not_wait_for_its_turn(monkeypatch):
    monkeypatch.setattr(watch, "_QUICK_SECONDS", -1)
    monkeypatch.setattr(Turns, "seconds_to_wait", lambda *_: 3600)
    waiting = watch.Watch(Limits(), turns=Turns(1))
    waiting.stop(PricingError("too_costly", "Stopped."))
    with pytest.raises(watch.Stopped):
        waiting(0)
