"""What a term of the holidays stands for."""

from dataclasses import dataclass, replace


@dataclass(frozen=True, order=True)
class Holiday:
    name: str
    observed: bool = False  # it is the day off that is given in the holiday's place

    def __str__(self) -> str:
        return f"{self.name} (observed)" if self.observed else self.name


@dataclass(frozen=True)
class Occasion:
    """The holidays of one day, or the time before or after them."""

    holidays: tuple[Holiday, ...]
    neighbour: str = ""  # such as "1 day before"
    on_day_off: bool = False  # they fall on a day of the week on which little is sold anyway

    def __str__(self) -> str:
        words = (self.neighbour, "; ".join(map(str, self.holidays)), "on a day off" if self.on_day_off else "")
        return " ".join(filter(None, words))

    @property
    def is_observed(self) -> bool:
        return all(each.observed for each in self.holidays)

    @property
    def original(self) -> "Occasion":
        """The same holidays on their own date, and on a working day."""
        return replace(self, holidays=tuple(Holiday(each.name) for each in self.holidays), on_day_off=False)
