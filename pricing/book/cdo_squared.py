"""The losses of a CDO-squared that await their auctions."""

from collections.abc import Sequence

import numpy as np

from pricing.arrays import FloatArray
from pricing.book.ledger import Effects, Ledger
from pricing.market.market import Market
from pricing.pricers.cdo_squared import ChildTranche
from pricing.products.contracts import Tranche


def unpaid_losses(market: Market, children: Sequence[ChildTranche], tranches: Sequence[Tranche]) -> FloatArray:
    """Today's value to the protection buyer, per unit of each tranche's original notional."""
    gone = [market.members(child.basket).defaults(market.credits) for child in children]
    defaults = dict(sorted(((each.name, each.default) for row in gone for each in row), key=lambda pair: pair[1].date))
    columns = {name: column for column, name in enumerate(defaults, start=1)}
    steps = np.zeros((len(children), 1 + len(defaults)))
    for row, members in zip(steps, gone, strict=True):
        for each in members:
            row[columns[each.name]] = each.share * (1.0 - each.default.recovery)
    notionals = np.array([child.notional for child in children])
    of_master = notionals / notionals.sum() @ _lost(steps.cumsum(axis=1), children)
    losses = np.diff(_lost(of_master, tranches))
    effects, today = Effects(list(defaults), list(defaults.values()), losses, losses), market.valuation_date
    ledger = Ledger(today, [each.schedule for each in tranches], np.zeros(len(tranches)), effects)
    return ledger.unpaid(today, effects, market.discount)


def _lost(pool_losses: FloatArray, layers: Sequence[ChildTranche | Tranche]) -> FloatArray:
    """(layers, losses): the fraction of each layer that is gone."""
    low, high = np.array([(each.attachment, each.detachment) for each in layers]).T[:, :, None]
    return np.asarray((np.clip(pool_losses, low, high) - low) / (high - low))
