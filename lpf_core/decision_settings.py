"""The settings for intervals, safety stock and the inventory simulation."""

from typing import Literal

from pydantic import Field

from lpf_core.options import Options


class DecisionSettings(Options):
    lead_time: int = Field(1, ge=1, description="Periods that an order must cover, the review period included.")
    service_level: float = Field(0.95, gt=0, lt=1, description="The chance that stock covers the lead time.")
    choose_by: Literal["accuracy", "risk", "inventory"] = Field("accuracy", description="What picks the method.")

    @property
    def longest_lead_time(self) -> int:
        return self.lead_time
