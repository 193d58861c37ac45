"""The reviews at which an item may be ordered, and when each of those orders would come."""

from typing import NamedTuple

import numpy as np

from lpf_core.numeric.arrays import Bools, Floats
from lpf_core.panel.cycles import WEEK
from lpf_core.purchasing.as_of import AsOf
from lpf_core.purchasing.demand import INSTANT

_THURSDAY = 3  # the weekday of day 0, 1 January 1970
_LATER_REVIEWS = 4  # an order looks at its own cycle and the next, and a weekend may take two


class OrderCalendar(NamedTuple):
    """When a supplier takes orders. Without a `review_period`, that is on every order day."""

    review_period: float | None
    order_days: tuple[int, ...] = ()  # from 0 for Monday; none for any day
    closures: tuple[tuple[float, float], ...] = ()  # the first moment of each, and the first after it

    def takes_orders(self, moment: float, day: float) -> bool:
        if self.order_days and (moment // day + _THURSDAY) % WEEK not in self.order_days:
            return False
        return not any(start <= moment < end for start, end in self.closures)

    def due_after(self, moment: float, as_of: AsOf) -> float:
        """The earliest moment of the review after one at this moment."""
        return moment + as_of.day if self.review_period is None else as_of.later(moment, self.review_period)

    def reviews(self, as_of: AsOf, until: float) -> Floats:
        """The moments of now and of each later review, up to a time and a few beyond it.

        One that falls into a shutdown is put off by whole weeks, as a buyer who orders weekly keeps to their day.
        """
        delay = as_of.day
        if not self.order_days:
            delay = np.fmin(WEEK * as_of.day, self.due_after(as_of.moment, as_of) - as_of.moment)
        last = as_of.moment_at(until)
        moments = [float(as_of.moment)]
        due = moments[0]
        while len(moments) <= _LATER_REVIEWS or moments[-1 - _LATER_REVIEWS] < last:
            if self.takes_orders(due, as_of.day):
                due = self.due_after(due, as_of)
            while not self.takes_orders(due, as_of.day):
                due += delay
            moments.append(due)
        return np.array(moments)


class Timing(NamedTuple):
    """An item's lead time and calendar. `shared` is that of the order that it goes with, which may be more frequent."""

    lead_days: float | None
    lead_periods: int  # without the review period. It counts where there are no `lead_days`
    own: OrderCalendar
    shared: OrderCalendar


class Timetable(NamedTuple):
    """An item's reviews, of which the first is now. Where it cannot be ordered, its delivery is that of the next."""

    reviews: Floats
    is_open: Bools
    deliveries: Floats
    review_moments: Floats
    delivery_moments: Floats

    @staticmethod
    def of(timing: Timing, reviews: Floats, as_of: AsOf) -> "Timetable":
        """The timetable for the moments of the shared reviews."""
        times = as_of.times_at(reviews)
        times[0] = as_of.time
        if timing.lead_days is not None:
            moments = reviews + timing.lead_days * as_of.day
        elif timing.shared.order_days:
            moments = np.array([as_of.later(review, timing.lead_periods) for review in reviews.tolist()])
        else:  # a lead time in periods counts from the end of one that has begun
            moments = np.maximum(as_of.moment_at(np.ceil(times - INSTANT) + timing.lead_periods), reviews)
        is_open = _open_reviews(timing, reviews, as_of)
        # Of orders that would come at the same time, as over a weekend without sales, the first does for all.
        is_later = np.diff(as_of.times_at(moments)[is_open], prepend=-np.inf) > INSTANT
        is_open[is_open] = is_later
        is_open[-1] = True
        opened = np.flatnonzero(is_open)
        moments = moments[opened[np.searchsorted(opened, np.arange(len(reviews)))]]
        return Timetable(times, is_open, np.maximum(as_of.times_at(moments), times), reviews, moments)

    def covered(self, next_review: int) -> Floats:
        """The start and the end of the time that today's order covers; without one, of that until the next comes."""
        return np.array([self.deliveries[0] if self.is_open[0] else self.reviews[0], self.deliveries[next_review]])


def _open_reviews(timing: Timing, reviews: Floats, as_of: AsOf) -> Bools:
    is_open = np.ones(len(reviews), dtype=np.bool_)
    is_open[0] = timing.shared.takes_orders(reviews[0], as_of.day)
    if timing.own != timing.shared:
        due = reviews[0]
        for review in range(len(reviews) - 1):
            is_open[review] &= reviews[review] >= due
            if is_open[review]:
                due = timing.own.due_after(reviews[review], as_of)
    return is_open
