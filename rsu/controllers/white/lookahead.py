"""Predicts the delay of many stage sequences at once, from cumulative arrival and service curves.

Times are seconds from the detection. A stage ends when the lanes that it closes are told so.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bus.plans import Floats
from bus.settings import Setup

TIMES_S = np.concatenate([np.arange(1, 11), np.arange(12, 37, 2), np.arange(40, 161, 8)]).astype(np.float64)
START_UP_S = 3.0  # from a green until its queue flows
YELLOW_USED_S = 3.7  # drivers use some of the yellow, and a fluid is served one headway after it arrives
RUN_OUT_S = 2.5  # from a white's last clearance until its yellow
LEFT_OVER_S = 40.0  # what a vehicle that still waits at the horizon is charged
MEMORY_S = 200.0  # the far future counts less, because it is a guess
LONG_QUEUE = 150.0  # a queue this long counts double, so that lanes which run together empty together
LATE_PRICE = 100.0  # vehicle-seconds for each second past the wait bound
CHANGE_PRICE = 5.0  # vehicle-seconds, so that a tie keeps the lamps as they are
NEVER = 1e4  # finite, so that differences of it are numbers


class Forecast(NamedTuple):
    """One entry a lane."""

    arrived: Floats  # by each of TIMES_S: how many could have passed the bar
    saturation_vps: Floats
    white_vps: Floats  # its share of the box under white
    weight: Floats  # what a second of a queued vehicle's delay costs
    led: Floats  # how many white can serve before a green is needed; NEVER if all
    unled: Floats  # how many that green must then serve
    unled_at_s: Floats  # and when the last of those can be at the bar
    due_s: Floats  # when it must be served, by the wait bound
    opens_s: Floats  # if it is in the present stage: when it opened or will
    holds_s: Floats  # and how long it must stay open
    green_ends_s: Floats  # and when its maximum green runs out


class Service(NamedTuple):
    """By sequence, stage and lane."""

    from_s: Floats
    span_s: Floats
    rate_vps: Floats


class Lookahead:
    """`members` says which lanes each stage opens. The last stage is white, and opens them all."""

    def __init__(self, setup: Setup, members: NDArray[np.bool_]) -> None:
        self._timing, self._change, self._members = setup.timing, setup.longest_change, members
        self._min_active_s = np.array([lane.min_active_s for lane in setup.site.lanes])
        self._min_white_s = np.array([lane.min_white_s for lane in setup.site.lanes])
        weights = np.diff(TIMES_S, prepend=0.0)
        weights[-1] += LEFT_OVER_S
        self._weights = (weights * np.exp(-TIMES_S / MEMORY_S)).astype(np.float32)
        self._times_s = TIMES_S.astype(np.float32)

    def delays(self, traffic: Forecast, stages: NDArray[np.intp], lengths_s: Floats) -> tuple[Floats, Floats]:
        """For each row of stages and their lengths: its delay, and when the rules let each stage end."""
        service, ends_s = self._served(traffic, stages, lengths_s)
        first_s = np.where(service.span_s * service.rate_vps > 0.5, service.from_s, TIMES_S[-1]).min(axis=1)
        late_s = np.maximum(first_s - traffic.due_s, 0.0).sum(axis=1)
        changes = ((stages[:, 1:] != stages[:, :-1]) * np.exp(-ends_s[:, :-1] / MEMORY_S)).sum(axis=1)
        return self._queued(traffic, service) + LATE_PRICE * late_s + CHANGE_PRICE * changes, ends_s

    def _served(
        self, traffic: Forecast, stages: NDArray[np.intp], lengths_s: Floats
    ) -> tuple[Service, Floats]:
        timing, (plans, count) = self._timing, stages.shape
        is_white, is_open = (stages == len(self._members) - 1)[..., None], self._members[stages]
        rates_vps = np.where(is_white, traffic.white_vps, traffic.saturation_vps) * is_open
        # From white a green takes longer; from green to white takes only the all-red time.
        change_s = self._change.total_s + RUN_OUT_S * is_white[:, :-1]
        change_s = np.where(is_white[:, 1:], self._change.all_red_s, change_s)
        closes = is_open & ~np.concatenate([is_open[:, 1:], np.zeros_like(is_open[:, :1])], axis=1)
        least_s = np.where(is_white, self._min_white_s, self._min_active_s)

        each, any_white = np.ones((plans, 1)), is_white.any()
        holds_s, max_s, led = traffic.holds_s * each, traffic.green_ends_s * each, traffic.led * each
        from_s, end_s, served = np.maximum(traffic.opens_s + START_UP_S, 0.0) * each, 0 * each, 0 * led
        starts, spans, ends = [], [], []
        for n in range(count):
            white, lanes = is_white[:, n], is_open[:, n]
            if n:
                was_white, opened_s = is_white[:, n - 1], end_s + change_s[:, n - 1]
                fresh = lanes & (~is_open[:, n - 1] | (was_white & ~white & (led < NEVER)))
                holds_s = np.where(fresh, opened_s + least_s[:, n], holds_s)
                max_s = np.where(fresh | was_white, opened_s + timing.max_green_s, max_s)
                from_s = np.where(fresh, opened_s + START_UP_S, np.maximum(end_s, from_s))
            latest_s = np.where(lanes & ~white, max_s, NEVER).min(axis=1, keepdims=True)
            owed_s = np.maximum((holds_s * closes[:, n]).max(axis=1, keepdims=True), end_s)
            end_s = np.maximum(np.minimum(end_s + lengths_s[:, n, None], latest_s), owed_s)
            until_s = np.where(white, end_s, np.minimum(end_s, max_s)) + YELLOW_USED_S * closes[:, n]
            span_s = np.maximum(until_s - from_s, 0.0)
            if any_white:  # white stops at an unled driver, until a green has let that driver through
                still_led = np.maximum(led - served, 0.0)
                span_s = np.where(white, np.minimum(span_s, still_led / traffic.white_vps), span_s)
                needs_s = np.maximum(
                    from_s + (still_led + traffic.unled) / traffic.saturation_vps, traffic.unled_at_s
                )
                led = np.where(lanes & ~white & (until_s >= needs_s), NEVER, led)
                served = served + span_s * rates_vps[:, n]
            starts.append(from_s)
            spans.append(span_s)
            ends.append(end_s)
        return Service(np.stack(starts, 1), np.stack(spans, 1), rates_vps), np.concatenate(ends, axis=1)

    def _queued(self, traffic: Forecast, service: Service) -> Floats:
        """Vehicle-seconds in the queues. Service that finds nobody waiting is lost (Lindley's recursion)."""
        from_s, span_s, rate_vps = (values.astype(np.float32) for values in service)
        open_s = self._times_s - from_s[..., None]
        np.minimum(np.maximum(open_s, 0, out=open_s), span_s[..., None], out=open_s)
        surplus = traffic.arrived.astype(np.float32) - np.einsum("pslt,psl->plt", open_s, rate_vps)
        queues = surplus - np.minimum(np.minimum.accumulate(surplus, axis=2), 0)
        queues *= traffic.weight.astype(np.float32)[:, None] + queues / LONG_QUEUE
        queued: Floats = (queues.sum(axis=1) * self._weights).sum(axis=1, dtype=np.float64)
        return queued
