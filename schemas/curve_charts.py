"""Which chart of a market's curves to draw."""

from typing import Literal

from pydantic import Field

from schemas.base import Name, Schema

CurveChart = Literal["rates", "hazard-rates", "survival"]


class CurveChartQuery(Schema):
    name: list[Name] = Field(default_factory=list, max_length=500)
    """Draw only these credits; repeat the parameter for each. It does not apply to the `rates` chart."""
