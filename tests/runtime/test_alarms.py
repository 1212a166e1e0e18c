import threading

from cnsearch.runtime.alarms import Alarm

PATIENCE = 30


def test_an_alarm_rings_though_a_later_one_was_set_first():
    early, late = threading.Event(), threading.Event()
    waiting = Alarm(3600, late.set)
    Alarm(0, early.set)
    assert early.wait(PATIENCE) and not late.is_set()
    waiting.cancel()


def test_a_cancelled_alarm_stays_silent_and_a_slow_one_holds_up_no_other():
    cancelled, released, last = (threading.Event() for _ in range(3))
    Alarm(0.5, cancelled.set).cancel()
    Alarm(0, released.wait)
    Alarm(0.6, last.set)
    assert last.wait(PATIENCE) and not cancelled.is_set()
    released.set()
