"""Which requests get a direct answer."""

from app.calculations.registry import calculation_of
from app.examples.cdx_2006 import cdx_market
from app.reading.documents import validate
from app.running.repository import Repository
from app.running.run import Run
from app.settings import Settings

PATH = "/v1/calibrations"


def test_a_calibration_at_one_maturity_may_cost_more_than_other_direct_work(new_client):
    body = {"market": cdx_market(), "model": {"type": "base_correlation"}, "maturities": ["5Y"], "store": False}
    calculation, repository = calculation_of("calibration"), Repository(Settings())
    seconds = Run(calculation, validate(body, calculation.request, repository.limits), repository).estimated_seconds()
    impatient = new_client(max_direct_seconds=seconds / 2)
    assert impatient.post(PATH, json=body).status_code == 200
    assert impatient.post(PATH, json=body | {"maturities": ["5Y", "7Y"]}).json()["code"] == "job_required"
