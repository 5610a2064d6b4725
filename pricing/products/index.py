"""A credit index: one CDS on each surviving name, all at the same coupon."""

import numpy as np

from pricing.arrays import IntArray
from pricing.pool import Pool
from pricing.products.cds import CdsLegs, Contracts, paired_legs


def index_legs(contracts: Contracts, which: IntArray, pool: Pool) -> CdsLegs:
    """The legs of each contract in `which`, per unit of outstanding notional."""
    protection, annuity = np.empty(which.size), np.empty(which.size)
    for row, contract in enumerate(which):
        legs = paired_legs(contracts, np.full(len(pool.names), contract), pool.curves, pool.recoveries)
        protection[row], annuity[row] = legs.protection @ pool.weights, legs.annuity @ pool.weights
    return CdsLegs(protection, annuity, contracts.accrued[which], contracts.settlement_discounts[which])
