"""An audit of what orders promise, against a shelf that is simulated day by day and knows nothing of lpf's own.

Each item's daily demand is negative binomial with a known mean and variance. Its terms are drawn at random.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

import lpf_core

MONDAY = date(2026, 1, 5)
HISTORY = 130 * 7
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
OVERRIDDEN_WEEK = 1
TERMS = ("target", "review", "varies", "has_arrival", "pack", "has_order_days", "factor", "in_days")


@dataclass(frozen=True)
class Item:
    name: str
    rate: float
    variance_ratio: float
    target: str
    level: float
    in_days: bool
    lead_days: int
    review: int  # in weeks; 0 for every order day
    lead_std: float  # in weeks
    pack: int
    order_days: tuple[int, ...]
    factor: float
    arrival: int | None  # the days until an open order comes

    @property
    def varies(self):
        return self.lead_std > 0

    @property
    def has_arrival(self):
        return self.arrival is not None

    @property
    def has_order_days(self):
        return bool(self.order_days)

    def demand(self, random, shape):
        if self.variance_ratio == 1:
            return random.poisson(self.rate, shape)
        return random.negative_binomial(self.rate / (self.variance_ratio - 1), 1 / self.variance_ratio, shape)

    def next_order(self, day):
        day += 7 * self.review or 1
        while self.order_days and day % 7 not in self.order_days:
            day += 1
        return day

    def delivery(self, day):
        """Days count from `MONDAY`. A lead time in periods counts from the end of a week that has begun."""
        return (day if self.in_days else -(-day // 7) * 7) + self.lead_days

    def delays(self, random, count):
        unit = 1 if self.in_days else 7
        return unit * np.rint(random.normal(0, 7 * self.lead_std, count) / unit).astype(int)


def draw_items(random, count, weekdays):
    """Items that may be ordered on the first of some weekdays, and with order days on some of the others too."""
    items = []
    for number in range(count):
        in_days = random.random() < 0.7
        lead_days = int(random.integers(0, 25) if in_days else 7 * random.integers(0, 4))
        order_days = (weekdays if random.random() < 0.6 else weekdays[:1]) if in_days and random.random() < 0.5 else ()
        target = str(random.choice(["service_level", "fill_rate", "shortage_cost"], p=[0.5, 0.3, 0.2]))
        item = Item(
            name=f"s{number:04}",
            rate=float(random.choice([0.5, 3, 15])),
            variance_ratio=float(random.choice([1, 3])),
            target=target,
            level=float(random.choice([0.8, 0.9, 0.95])),
            in_days=in_days,
            lead_days=lead_days,
            review=int(random.choice([0, 0, 2] if order_days else [1, 1, 2, 4])),
            lead_std=0.5 * (lead_days >= 10 and random.random() < 0.35),
            pack=int(random.choice([1, 1, 6])),
            order_days=order_days,
            factor=float(random.choice([1, 0.5, 4], p=[0.7, 0.1, 0.2])),
            arrival=int(random.integers(1, lead_days + 14)) if random.random() < 0.4 else None,
        )
        items.append(item)
    return items


def sales_until(items, demand, day):
    """The daily sales before a day. `demand` is by [item, day], from `HISTORY` days before `MONDAY`."""
    days = pl.date_range(MONDAY - timedelta(HISTORY), MONDAY + timedelta(day - 1), eager=True)
    names = pl.DataFrame({"unique_id": [item.name for item in items]})
    return names.join(days.to_frame("ds"), how="cross").with_columns(y=demand[:, : len(days)].ravel())


def plan(items, sales, day, stock, arrivals, lost, overrides=None, **settings):
    """lpf's orders on a day. `arrivals` are rows of an id, a day and a quantity."""
    rows = [
        {
            "unique_id": item.name,
            "supplier": item.name,
            "on_hand": max(float(own), 0.0),
            "backlog": max(-float(own), 0.0),
            "pack_size": item.pack,
            "lead_time_deviation": item.lead_std,
            "lead_time": None if item.in_days else item.lead_days // 7 + item.review,
            item.target: item.level / (1 - item.level) if item.target == "shortage_cost" else item.level,
        }
        for item, own in zip(items, stock, strict=True)
    ]
    suppliers = [
        {
            "supplier": item.name,
            "lead_days": item.lead_days if item.in_days else None,
            "review_period": item.review or None,
            "order_days": ", ".join(DAY_NAMES[weekday] for weekday in item.order_days) or None,
        }
        for item in items
    ]
    dated = [(name, MONDAY + timedelta(int(due)), float(quantity)) for name, due, quantity in arrivals]
    return lpf_core.forecast(
        sales,
        freq="1w",
        horizon=8,
        as_of=MONDAY + timedelta(day),
        shortage="lost" if lost else "backlog",
        items=pl.DataFrame(rows, infer_schema_length=None),
        suppliers=pl.DataFrame(suppliers, infer_schema_length=None),
        arrivals=pl.DataFrame(dated, ["unique_id", "ds", "quantity"], orient="row") if dated else None,
        overrides=overrides,
        **settings,
    ).orders.sort("unique_id")


def sell(stock, receipts, demand, lost):
    """A day: the stock after it, and the demand that was not met."""
    stock = stock + receipts
    unmet = demand - np.clip(stock, 0, demand)
    return stock - demand + lost * unmet, unmet


def one_order(seed, count, lost, day, trials=2_000, **settings):
    """A row for each item: its terms, what its order on a day promises, and what that comes to over many futures."""
    random = np.random.default_rng(seed)
    items = draw_items(random, count, (day % 7, (day + 3) % 7))
    history = np.array([item.demand(random, HISTORY + day) for item in items])
    stock = [round(item.rate * item.lead_days * random.uniform(0, 1.3)) for item in items]
    arrivals = [(item.name, day + item.arrival, round(7 * item.rate)) for item in items if item.has_arrival]
    week = MONDAY + timedelta(weeks=OVERRIDDEN_WEEK)
    changed = [(item.name, week, item.factor, "audit") for item in items if item.factor != 1]
    overrides = pl.DataFrame(changed, ["unique_id", "ds", "factor", "reason"], orient="row")
    orders = plan(items, sales_until(items, history, day), day, stock, arrivals, lost, overrides, **settings)
    found = []
    for item, opening, order in zip(items, stock, orders.iter_rows(named=True), strict=True):
        delays = np.maximum(item.delays(random, trials), day - item.delivery(day))
        first = item.delivery(day) + delays
        end = item.delivery(item.next_order(day)) + delays
        shelf = np.full(trials, float(opening))
        short = np.zeros(trials)
        wanted = np.zeros(trials)
        for today in range(day, end.max()):
            receipts = order["order_quantity"] * (first == today)
            receipts += round(7 * item.rate) * (item.has_arrival and today == day + item.arrival)
            demand = item.demand(random, trials) * (item.factor if today // 7 == OVERRIDDEN_WEEK else 1)
            shelf, unmet = sell(shelf, receipts, demand, lost)
            counts = (first <= today) & (today < end)
            short += np.maximum(unmet, -shelf * (unmet == 0) * 1e-6) * counts  # an old debt is a shortage too
            wanted += demand * counts
        found.append(_row(item, order["stock_out_chance"], (short > 0).mean(), short.mean(), wanted.mean()))
    return pl.DataFrame(found)


def week_after_week(seed, count, lost, weeks, **settings):
    """The same for each cycle of a shelf that lpf's orders alone fill, with a run on every Monday and Thursday.

    Each order has a delay of its own, and none overtakes another.
    """
    random = np.random.default_rng(seed)
    items = draw_items(random, count, (0, 3))
    days = 7 * weeks
    demand = np.array([item.demand(random, HISTORY + days) for item in items])
    stock = np.array([round(item.rate * (item.lead_days + 7)) for item in items], dtype=float)
    # Every other item without order days is reviewed in the middle of the week.
    reviews = [3 * (number % 2) * (item.in_days and not item.order_days) for number, item in enumerate(items)]
    placed = [[] for _ in items]  # the day promised, the day of arrival, the quantity and the stated chance
    unmet = np.zeros((count, days))
    for day in range(days):
        if day % 7 in (0, 3):
            open_orders = [
                (item.name, max(due, day), quantity)
                for item, own in zip(items, placed, strict=True)
                for due, arrival, quantity, _ in own
                if arrival >= day and quantity
            ]
            orders = plan(items, sales_until(items, demand, day), day, stock, open_orders, lost, **settings)
            for number, (item, order) in enumerate(zip(items, orders.iter_rows(named=True), strict=True)):
                if reviews[number] == day:
                    earliest = max([day, *(arrival for _, arrival, _, _ in placed[number])])
                    arrival = max(item.delivery(day) + int(item.delays(random, 1)[0]), earliest)
                    placed[number].append(
                        (item.delivery(day), arrival, order["order_quantity"], order["stock_out_chance"])
                    )
                    reviews[number] = item.next_order(day)
        receipts = np.array([sum(quantity for _, arrival, quantity, _ in own if arrival == day) for own in placed])
        stock, unmet[:, day] = sell(stock, receipts, demand[:, HISTORY + day], lost)
    found = []
    for number, item in enumerate(items):
        for (_, first, _, stated), (_, end, _, _) in zip(placed[number][1:], placed[number][2:], strict=False):
            if end <= days:
                short = unmet[number, first:end].sum()
                found.append(_row(item, stated, float(short > 0), short, demand[number, HISTORY:][first:end].sum()))
    return pl.DataFrame(found)


def _row(item, stated, real, short, demand):
    figures = {"stated": stated, "real": real, "short": short / item.rate, "demand": demand / item.rate}
    return {name: getattr(item, name) for name in (*TERMS, "level")} | figures


def by_term(rows, terms=TERMS):
    """For each value of each term, in points: the real chance less the stated one, and each service less its target."""
    is_filled = pl.col("target") == "fill_rate"
    allowed = (pl.col("demand") * (1 - pl.col("level")) - pl.col("short")).filter(is_filled)
    figures = {
        "chance": 100 * (pl.col("real") - pl.col("stated")).mean(),
        "service": 100 * (1 - pl.col("real") - pl.col("level")).filter(pl.col("target") == "service_level").mean(),
        "fill_rate": 100 * allowed.sum() / pl.col("demand").filter(is_filled).sum(),
    }
    return pl.concat(
        rows.group_by(term=pl.format(f"{name} {{}}", pl.col(name))).agg(cycles=pl.len(), **figures).sort("term")
        for name in terms
    ).fill_nan(None)
