"""The combinations of a model's products, methods and recoveries that it refuses, found by asking built models."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import Any

from app.families.family import ModelFamily, specimen_deal
from app.families.products import CDO_SQUARED, Product
from pricing.errors import PricingError
from pricing.interfaces.model import LossModel
from schemas.catalogue import Refusal

Choice = tuple[str, str | None, str | None]  # a product, a method and a recovery


def built(family: ModelFamily[Any], method: str | None, recovery: str | None) -> LossModel | None:
    """On the specimen deal; None if it refuses these settings."""
    law = {"values": [0.4], "probabilities": [1.0]} if recovery == "discrete" else {}
    document = dict(family.specimen_document)
    document |= {"method": method} if method else {}
    document |= {"recovery": {"type": recovery, **law}} if recovery else {}
    try:
        model = family.build(family.schema.model_validate(document), deal := specimen_deal())
        model.check(deal.pool.pool)
    except PricingError:
        return None
    return model


def refusals(family: ModelFamily[Any], products: Sequence[Product], recoveries: Sequence[str]) -> list[Refusal]:
    methods: Sequence[str | None] = family.choices("method") or [None]
    laws: Sequence[str | None] = [*recoveries] or [None]
    models = {pair: built(family, *pair) for pair in product(methods, laws)}
    refused: dict[Choice, bool] = {}
    for each, (method, recovery) in product(products, models):
        model = models["monte_carlo" if each is CDO_SQUARED and "monte_carlo" in methods else method, recovery]
        refused[each.name, method, recovery] = model is None or not each.is_offered_by(model)
    return [Refusal(**rule) for rule in _rules(refused)]


def _rules(refused: Mapping[Choice, bool]) -> Iterator[dict[str, str | None]]:
    """The broadest that describe them: a pair of choices that is refused whatever the third, or else all three."""
    fields, left = ("product", "method", "recovery"), [choice for choice, is_refused in refused.items() if is_refused]
    for kept in (*combinations(range(3), 2), (0, 1, 2)):
        parts = {choice: tuple(choice[at] for at in kept) for choice in refused}
        allowed = {parts[choice] for choice in refused if not refused[choice]}
        for part in dict.fromkeys(parts[choice] for choice in left if parts[choice] not in allowed):
            yield {fields[at]: value for at, value in zip(kept, part, strict=True)}
        left = [choice for choice in left if parts[choice] in allowed]
