"""Long requests take turns. The expected shares are those of equal division, on a clock of the test's own."""

import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from types import SimpleNamespace

import pytest

from app.running import watch
from app.running.turns import TURN_SECONDS, Turns
from app.settings import Limits
from benchmarks import pool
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


@pytest.mark.parametrize("ended_by", ["hang_up", "deadline"])
def test_work_waits_for_its_turn_but_not_once_it_must_stop(monkeypatch, ended_by):
    monkeypatch.setattr(watch, "_QUICK_SECONDS", -1)
    waiting = watch.Watch(Limits(), turns=SimpleNamespace(seconds_to_wait=lambda _: 30))
    reason = PricingError("too_costly", "Stopped.")
    with ThreadPoolExecutor() as threads:
        if ended_by == "deadline":
            waiting.end_after(0.1, reason)
        checkpoint = threads.submit(waiting, 0)
        if ended_by == "hang_up":
            assert wait([checkpoint], 0.1).not_done
            waiting.stop(reason)
        assert checkpoint.exception(20).reason is reason


@pytest.mark.parametrize("works", [2, 3, 6])
def test_under_endless_quotes_long_work_keeps_half_of_its_turns(monkeypatch, works):
    """On two cores. One work is watched, and the others only book their turns."""
    machine, step, seconds = Machine(2), TURN_SECONDS / STEPS_A_TURN, 60
    quote = SimpleNamespace(_started=0.0)

    def pass_time(length):
        until = machine.now + length
        while machine.now < until:
            machine.now = quote._started = min(machine.now + step, until + 1e-9)
            machine.turns.leave("quote", calculates=True)
            for other in range(works - 1):
                machine.turns.seconds_to_wait(other)

    quote._over = SimpleNamespace(wait=lambda most: pass_time(min(most, step)))
    monkeypatch.setattr(watch, "time", SimpleNamespace(monotonic=lambda: machine.now))
    monkeypatch.setattr(watch, "_open", [quote])
    watched, worked = watch.Watch(Limits(), turns=machine.turns), 0.0
    watched._stopping = SimpleNamespace(wait=pass_time)
    while machine.now < seconds:
        watched(0)
        pass_time(step / 8)
        worked += step / 8
    assert worked / seconds == pytest.approx((1 if works == 2 else 1 / works) / 2, rel=0.1)


def test_a_long_request_asks_for_turns_and_then_leaves(client, monkeypatch):
    asked, left = set(), threading.Event()
    monkeypatch.setattr(watch, "_QUICK_SECONDS", -1)
    monkeypatch.setattr(Turns, "seconds_to_wait", lambda _, work: asked.add(work) or 0)
    monkeypatch.setattr(Turns, "leave", lambda _, work, calculates: calculates and work in asked and left.set())
    assert client.post("/v1/tranches/price", json=pool.pricing_request(pool.market(3))).is_success
    assert left.wait(20)
