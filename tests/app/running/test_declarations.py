"""What the service assumes of every declared calculation."""

from app.calculations.registry import calculations
from schemas.calculation import Envelope


def test_no_answer_has_a_field_that_the_envelope_would_hide():
    hidden = {
        kind: each.answer.model_fields.keys() & Envelope.model_fields.keys() for kind, each in calculations().items()
    }
    assert {kind: names for kind, names in hidden.items() if names} == {}
