"""The effects of the drivers: learned on a sample of the panel, and then fitted to each series."""

from dataclasses import dataclass, fields, replace

import numpy as np

from lpf_core.drivers.bounded import clearly_beyond, within_bounds
from lpf_core.drivers.closures import closed_like_others, closed_together
from lpf_core.drivers.covariance import mean_covariance
from lpf_core.drivers.dates import has_days
from lpf_core.drivers.design import Design, Drivers
from lpf_core.drivers.history import History
from lpf_core.drivers.pooling import Block, Prior, updated, with_shrinkage
from lpf_core.drivers.regression import LARGEST_LOG, Regression
from lpf_core.drivers.unseen import CLOSED, SeenHolidays
from lpf_core.numeric.arrays import Bools, Floats
from lpf_core.panel.panel import Panel

_SCORING_STEPS = 3
_ROUNDS = 2  # of backfitting after each scoring step


@dataclass(frozen=True)
class PanelEffects:
    """The prior of the effects at one origin, and for each event calendar the terms that close its series."""

    prior: Prior
    closed: dict[int, Bools]
    seen: Bools  # the terms on which some series has evidence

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
    unseen: Bools  # the holidays whose effect is that of others
    at_bound: Bools
    beyond_bounds: Bools  # where the sales show clearly more than the bound allows

    @staticmethod
    def unpacked(design: Design, packed: Floats) -> "SeriesEffects":
        return SeriesEffects(design, packed[0], packed[1], *(packed[2:] != 0))

    @property
    def packed(self) -> Floats:
        """All but the design, by [field, term]."""
        return np.array([getattr(self, each.name) for each in fields(self)[1:]])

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
        is_open = ~(self.design.values[:, self.closed] >= 1).any(axis=1)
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
        histories = [History.of(panel, drivers, series, hidden, season) for series in members.tolist()]
        closed[event_calendar] = closed_together([each.idle for each in histories])
        terms[event_calendar] = histories[0].design.terms
        regressions |= {
            series: each.regression(each.idle.closed(closed[event_calendar]))
            for series, each in zip(members.tolist(), histories, strict=True)
        }
    prior = Prior.assumed(drivers.terms, drivers.groups.shape[1], mean_covariance(drivers.terms, drivers.calendar))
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
            blocks.append(Block.of(terms[event_calendar], drivers.groups[members], equations))
        for _ in range(_ROUNDS):
            prior = updated(prior, blocks, drivers.terms)
        guesses = {
            event_calendar: prior.posterior(block)[0]
            for event_calendar, block in zip(event_calendars, blocks, strict=True)
        }
    seen = np.zeros(len(drivers.terms), dtype=np.bool_)
    for block in blocks:
        seen[block.terms] |= block.has_evidence
    return PanelEffects(with_shrinkage(prior, blocks, drivers.terms), closed, seen)


def fit_effects(
    panel: Panel, drivers: Drivers, series: int, hidden: int, season: int, learned: PanelEffects
) -> SeriesEffects:
    """One series' effects, from its own history without the last `hidden` periods and from what the panel showed."""
    history = History.of(panel, drivers, series, hidden, season)
    prior = learned.prior
    others_closed = learned.closed.get(int(drivers.event_calendar_of[series]), False)
    terms = history.design.terms
    closed = history.idle.closed(others_closed)
    if has_days(drivers.calendar):
        closed = closed_like_others(history.idle, closed, history.occasions)
    regression = history.regression(closed)
    groups = drivers.groups[series, None]
    effects = prior.centres(groups, terms)
    for _ in range(_SCORING_STEPS - 1):
        block = Block.of(terms, groups, [regression.normal_equations(effects[0])])
        effects, covariance = prior.posterior(block)
    low, high = drivers.bounds[:, terms]
    coefficients = within_bounds(effects[0] * prior.shrinkage[terms], covariance[0], low, high)
    shares = (np.diag(covariance[0]) / prior.variance[terms]).clip(0, 1)
    breaks_bound = (effects[0] < low) | (effects[0] > high)
    fit = SeriesEffects(
        history.design,
        coefficients,
        shares,
        closed,
        unseen=np.zeros_like(closed),
        at_bound=breaks_bound & ~closed,
        beyond_bounds=(clearly_beyond(effects[0], covariance[0], low, high) | prior.beyond_bounds[terms] & breaks_bound)
        & ~closed,
    )
    if not history.occasions:
        return fit
    return _with_unseen_holidays(fit, history, block.has_evidence | learned.seen[terms] | closed, drivers)


def _with_unseen_holidays(fit: SeriesEffects, history: History, seen: Bools, drivers: Drivers) -> SeriesEffects:
    seen = seen.copy()
    for occasion, column in history.occasions.items():
        # Only a sale shows that a series opens on another day of a holiday that closes it.
        original = history.occasions.get(occasion.original, column)
        if fit.closed[original] and not fit.closed[column] and not history.idle.sold[column]:
            seen[column] = False
    uplifts = np.where(fit.closed, CLOSED, np.expm1(fit.coefficients.clip(-LARGEST_LOG, LARGEST_LOG)))
    evidence = SeenHolidays(
        {occasion: float(uplifts[column]) for occasion, column in history.occasions.items() if seen[column]},
        history.day_off_levels(),
        has_days(drivers.calendar),
    )
    unseen = np.zeros_like(seen)
    for occasion, column in history.occasions.items():
        # A holiday on a day off needs no effect in a series that has no such days.
        if not seen[column] and (not occasion.on_day_off or fit.design.values[:, column].any()):
            unseen[column] = True
            uplifts[column] = evidence.expected(occasion)
    closes = unseen & (uplifts == CLOSED) & ~history.idle.sold
    logs = np.log1p(uplifts.clip(np.expm1(-LARGEST_LOG))) * ~closes
    held = logs.clip(*drivers.bounds[:, fit.design.terms])
    return replace(
        fit,
        coefficients=np.where(unseen, held, fit.coefficients),
        closed=fit.closed | closes,
        unseen=unseen,
        at_bound=np.where(unseen, held != logs, fit.at_bound),
    )
