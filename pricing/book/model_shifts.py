"""Shifts of a book's models and volatilities. Each model says for itself what they do to it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pricing.book.spread_option import SpreadOptionTrade
from pricing.book.state import PoolModel
from pricing.book.trade import Position
from pricing.interfaces.model import LossModel, unsupported
from pricing.market.shifts import MarketShift


@dataclass(frozen=True, kw_only=True)
class ModelShift(ABC):
    model: str | None = None  # the name of the one to shift; left out, all

    @abstractmethod
    def apply(self, model: LossModel) -> LossModel: ...

    def moves(self, pool_model: PoolModel) -> bool:
        """Whether it applies to that group's model."""
        return self.model in (None, pool_model.name)

    def of_group(self, pool_model: PoolModel, model: LossModel) -> LossModel:
        """Given the group's `model` as earlier shifts have left it."""
        return self.apply(model) if self.moves(pool_model) else model

    def check(self, models: Sequence[LossModel]) -> None:
        """Refuse a slip, which would otherwise move nothing."""
        if not models:
            raise unsupported("CDS and indices have no model to shift; remove this", "type")


@dataclass(frozen=True)
class CorrelationShift(ModelShift):
    """Of every correlation of a model together. A model without any stays as it is."""

    size: float  # added to every correlation

    def apply(self, model: LossModel) -> LossModel:
        return model.with_correlation_shift(self.size)

    def moves(self, pool_model: PoolModel) -> bool:
        return super().moves(pool_model) and bool(pool_model.model.correlation_levels())

    def check(self, models: Sequence[LossModel]) -> None:
        super().check(models)
        if not any(model.correlation_levels() for model in models):
            message = "The model has no correlation to shift; set one of its own with the type `parameter`"
            raise unsupported(message, "type")


@dataclass(frozen=True)
class ParameterShift(ModelShift):
    """Sets one of the model's `parameters()`."""

    name: str
    value: float

    def apply(self, model: LossModel) -> LossModel:
        return model.with_parameters({self.name: self.value})


@dataclass(frozen=True)
class ModelChange(ModelShift):
    """Any other change, such as of a numerical setting."""

    change: Callable[[LossModel], LossModel]

    def apply(self, model: LossModel) -> LossModel:
        return self.change(model)


@dataclass(frozen=True)
class VolatilityShift:
    """Options' volatilities are multiplied by `scale`, and then rise by `size`."""

    size: float = 0.0
    scale: float = 1.0
    names: Sequence[str] | None = None  # only the options on these indices or credits

    def moves(self, position: Position) -> bool:
        trade = position.trade
        return isinstance(trade, SpreadOptionTrade) and (self.names is None or trade.name in self.names)


Shift = MarketShift | ModelShift | VolatilityShift


def volatility_change(shifts: Sequence[Shift]) -> Callable[[Position, float], float] | None:
    of_options = [shift for shift in shifts if isinstance(shift, VolatilityShift)]

    def change(position: Position, volatility: float) -> float:
        for shift in of_options:
            volatility = shift.scale * volatility + shift.size if shift.moves(position) else volatility
        return volatility

    return change if of_options else None


def model_change(shifts: Sequence[Shift]) -> Callable[[PoolModel], LossModel] | None:
    of_models = [shift for shift in shifts if isinstance(shift, ModelShift)]

    def change(pool_model: PoolModel) -> LossModel:
        model = pool_model.model
        for shift in of_models:
            model = shift.of_group(pool_model, model)
        return model

    return change if of_models else None
