"""The effects of the drivers: learned on a sample of the panel, and then fitted to each series."""

from dataclasses import dataclass, replace

import numpy as np

from lpf_core.drivers.bounded import within_bounds
from lpf_core.drivers.closures import IdleRecord, closed_together
from lpf_core.drivers.design import Design, Drivers
from lpf_core.drivers.pooling import Block, Prior, updated, with_fade
from lpf_core.drivers.regression import LARGEST_LOG, Regression
from lpf_core.numeric.arrays import Bools, Floats
from lpf_core.panel.panel import Panel
from lpf_core.panel.seasonality import MIN_CYCLES

_SCORING_STEPS = 3
_ROUNDS = 2  # over the sample, and of backfitting after each
_LEAST_MEMORY = 8  # of the level, in periods: longer than a promotion lasts
_MEMORY_WEEKS = 3  # the same in weeks


@dataclass(frozen=True)
class PanelEffects:
    """The prior of the effects at one origin, and for each event calendar the terms that close its series."""

    prior: Prior
    closed: dict[int, Bools]

    def centred_on(self, means: Floats) -> "PanelEffects":
        """The same for a series whose effects are expected to be these, whatever its groups."""
        return replace(self, prior=replace(self.prior, mean=means, group_means=({},) * len(self.prior.group_means)))


@dataclass(frozen=True)
class SeriesEffects:
    """The effects of one series, for the terms of its design."""

    design: Design
    coefficients: Floats
    panel_shares: Floats
    closed: Bools

    def ahead(self, known: int, steps: int) -> "SeriesEffects":
        """The same over only so many periods after the history."""
        rows = slice(known, known + steps)
        return replace(
            self, design=Design(self.design.terms, self.design.values[rows].copy(), self.design.complete[rows])
        )

    @property
    def logs(self) -> Floats:
        """What each term adds to the log of demand, by [period, term]."""
        return self.design.values * self.coefficients

    @property
    def factors(self) -> Floats:
        is_open = ~(self.design.values[:, self.closed] == 1).any(axis=1)
        return np.exp(self.logs.sum(axis=1).clip(-LARGEST_LOG, LARGEST_LOG)) * is_open


def learn_effects(panel: Panel, drivers: Drivers, hidden: int, season: int) -> PanelEffects:
    """What these series show of the effects, without their last `hidden` periods."""
    event_calendars = {
        event_calendar: np.flatnonzero(drivers.event_calendar_of == event_calendar)
        for event_calendar in np.unique(drivers.event_calendar_of).tolist()
    }
    regressions: dict[int, Regression] = {}
    terms = {}
    closed = {}
    for event_calendar, members in event_calendars.items():
        histories = [_History.of(panel, drivers, series, hidden, season) for series in members.tolist()]
        closed[event_calendar] = closed_together([each.idle for each in histories])
        terms[event_calendar] = histories[0].design.terms
        regressions |= {
            series: each.regression(closed[event_calendar])
            for series, each in zip(members.tolist(), histories, strict=True)
        }
    prior = Prior.assumed(drivers.terms, drivers.groups.shape[1])
    guesses = {
        event_calendar: np.zeros((len(members), len(terms[event_calendar])))
        for event_calendar, members in event_calendars.items()
    }
    for step in range(_SCORING_STEPS):
        blocks = []
        for event_calendar, members in event_calendars.items():
            equations = [
                regressions[one].normal_equations(guess, not step)
                for one, guess in zip(members.tolist(), guesses[event_calendar], strict=True)
            ]
            blocks.append(Block.of(members, terms[event_calendar], drivers.groups[members], equations))
        for _ in range(_ROUNDS):
            prior = updated(prior, blocks, drivers.terms)
        guesses = {
            event_calendar: prior.posterior(block)[0]
            for event_calendar, block in zip(event_calendars, blocks, strict=True)
        }
    return PanelEffects(with_fade(prior, blocks, drivers.terms), closed)


def fit_effects(
    panel: Panel, drivers: Drivers, series: int, hidden: int, season: int, learned: PanelEffects
) -> SeriesEffects:
    """One series' effects, from its own history without the last `hidden` periods and from what the panel showed."""
    history = _History.of(panel, drivers, series, hidden, season)
    prior = learned.prior
    others_closed = learned.closed.get(int(drivers.event_calendar_of[series]), False)
    terms = history.design.terms
    regression = history.regression(others_closed)
    groups = drivers.groups[series, None]
    effects = prior.centres(groups, terms)
    for _ in range(_SCORING_STEPS - 1):
        block = Block.of(np.array([series]), terms, groups, [regression.normal_equations(effects[0])])
        effects, covariance = prior.posterior(block)
    coefficients = within_bounds(effects[0] * prior.shrinkage[terms], covariance[0], *drivers.bounds[:, terms])
    shares = (np.diag(covariance[0]) / prior.variance[terms]).clip(0, 1)
    return SeriesEffects(history.design, coefficients, shares, history.idle.closed(others_closed))


@dataclass(frozen=True)
class _History:
    """A series' known sales, NaN where they do not show its demand, beside its drivers."""

    sales: Floats
    design: Design
    idle: IdleRecord
    season: int
    memory: int

    @staticmethod
    def of(panel: Panel, drivers: Drivers, series: int, hidden: int, season: int) -> "_History":
        start = int(panel.offsets[series])
        rows = slice(start, max(start, panel.offsets[series + 1] - hidden))
        sales = panel.values[rows]
        known = rows.stop - start
        stocked = np.ones(known, dtype=np.bool_) if panel.in_stock is None else ~(panel.in_stock[rows] < 1)
        design = drivers.design(series)
        season = season if known >= MIN_CYCLES * season else 1
        # Before its first sale and after its last, a series says nothing of closing.
        selling = np.logical_or.accumulate(sales > 0) & np.logical_or.accumulate(sales[::-1] > 0)[::-1]
        shares = drivers.uplifts[design.terms]
        idle = IdleRecord.of(sales, (design.values[:known] == 1) & (stocked & selling)[:, None] & shares, season)
        sales = np.where(stocked & design.complete[:known] & (sales >= 0), sales, np.nan)
        return _History(sales, design, idle, season, max(_LEAST_MEMORY, _MEMORY_WEEKS * drivers.week))

    def regression(self, others_closed: Bools | bool) -> Regression:
        values = self.design.values[: len(self.sales)]
        usable = ~np.isnan(self.sales) & ~(values[:, self.idle.closed(others_closed)] == 1).any(axis=1)
        return Regression(np.where(usable, self.sales, 0.0), usable, values, self.season, self.memory)
