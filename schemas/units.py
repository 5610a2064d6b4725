"""A field's unit, declared on the field: `pv: InMoney[float]`. Reports and workbooks read it. Without one, a number is
shown as it is."""

from enum import Enum, auto
from typing import Annotated, TypeVar

Value = TypeVar("Value")


class Unit(Enum):
    MONEY = auto()
    FRACTION = auto()  # read in percent
    UPFRONT = auto()  # a fraction of notional that is paid, read in points
    LEG_ERROR = auto()  # a small fraction of notional, read in basis points
    BASIS_POINTS = auto()
    PRICE = auto()  # points
    YEARS = auto()
    PER_YEAR = auto()
    # The rest depend on the record that holds the field.
    OF_QUOTE = auto()  # its `unit`, or else the kind of quote that it gives
    OF_VARIABLE = auto()  # of the distribution that it describes: a loss, or a number of defaults
    OF_SHIFT = auto()  # by its `type`
    OF_PARENT = auto()  # that of the field which holds the record


InMoney = Annotated[Value, Unit.MONEY]
InFractions = Annotated[Value, Unit.FRACTION]
AsUpfront = Annotated[Value, Unit.UPFRONT]
AsLegError = Annotated[Value, Unit.LEG_ERROR]
InBasisPoints = Annotated[Value, Unit.BASIS_POINTS]
AsPrice = Annotated[Value, Unit.PRICE]
InYears = Annotated[Value, Unit.YEARS]
PerYear = Annotated[Value, Unit.PER_YEAR]
AsQuoted = Annotated[Value, Unit.OF_QUOTE]
AsVariable = Annotated[Value, Unit.OF_VARIABLE]
AsShift = Annotated[Value, Unit.OF_SHIFT]
AsParent = Annotated[Value, Unit.OF_PARENT]
