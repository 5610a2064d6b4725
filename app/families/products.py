"""What a model may be asked for. Whether it can is found by asking a built one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.families.family import specimen_deal
from pricing.errors import NoAdjointError, PricingError
from pricing.interfaces.model import LossModel
from pricing.models.marked_recovery import require_markable
from pricing.pricers.cdo_squared import require_default_times
from pricing.pricers.nth_to_default import require_single_defaults
from pricing.products.contracts import Tranche
from pricing.products.conventions import PERIOD_END
from pricing.risk.adjoint import tranche_slopes


class Product(NamedTuple):
    name: str
    require: Callable[[LossModel], object] = lambda model: None  # raises if the model cannot

    def is_offered_by(self, model: LossModel) -> bool:
        try:
            self.require(model)
        except (PricingError, NoAdjointError):
            return False
        return True


def _differentiate(model: LossModel) -> None:
    deal = specimen_deal()
    pool, tranche = deal.pool.pool, Tranche(0.0, 0.2, deal.market.schedule("1Y", PERIOD_END))
    tranche_slopes(model, pool, deal.market.discount, [tranche], np.zeros(1), [deal.market.par_spreads.parallel])


ADJOINT_RISK = Product("adjoint_risk", _differentiate)  # never refused: risk is found by repricing instead
RESETTING_FORWARD = Product("resetting_forward_tranche", lambda model: model.as_paths())
MARKED_RECOVERY = Product("marked_recovery", require_markable)
NTH_TO_DEFAULT = Product("nth_to_default", require_single_defaults)
CDO_SQUARED = Product("cdo_squared", require_default_times)
TRANCHE_OPTION = Product("tranche_option", lambda model: model.as_states())
LOSS_TRIGGER = Product("loss_trigger", lambda model: model.as_states())
SIMULATION = Product("simulation", lambda model: model.as_paths())
PRODUCTS = (
    *map(Product, ("tranche", "forward_tranche", "loss_distribution", "risk", "scenarios")),
    ADJOINT_RISK,
    RESETTING_FORWARD,
    MARKED_RECOVERY,
    NTH_TO_DEFAULT,
    CDO_SQUARED,
    TRANCHE_OPTION,
    LOSS_TRIGGER,
    SIMULATION,
)
