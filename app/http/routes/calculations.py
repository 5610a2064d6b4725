"""A route for each declared calculation."""

import inspect
from functools import partial
from typing import Any

from fastapi import APIRouter
from pydantic import create_model
from sqlalchemy import Connection

from app.calculations.registry import AnyCalculation, calculations
from app.http.posts import Post, add_post
from app.http.submitting import MAY_BE_A_JOB, submit
from app.running.costs import end_when_a_job_is_required, refuse_if_too_costly
from app.running.watch import Stopped
from app.store.receipts import Reply
from pricing.errors import PricingError
from schemas.calculation import Envelope

router = APIRouter(tags=["Calculations"])


def _calculate(calculation: AnyCalculation, post: Post[Any]) -> Reply:
    overtime = end_when_a_job_is_required(post.service.limits.max_direct_seconds)  # markets are built for the estimate
    if post.wants_job:
        return _submit(calculation, post, overtime)
    run = post.service.run(calculation, post.body)
    refuse_if_too_costly(run, as_job=False)
    reply = Reply(run.answer())

    def save(connection: Connection) -> Reply:
        run.save(connection, post.key_name)
        return reply

    return post.commit(save) if run.result_id or post.claim else reply


def _submit(calculation: AnyCalculation, post: Post[Any], overtime: PricingError) -> Reply:
    if not post.body.store:
        raise PricingError("invalid_request", "A job's answer must be stored to be fetched; leave this out.", "store")
    try:
        run = post.service.run(calculation, post.body)
        seconds = refuse_if_too_costly(run, as_job=True)
        if market := getattr(run.request, "market", None):
            run.market(market)  # an unknown or unusable market is refused now
    except Stopped as stopped:
        if stopped.reason is not overtime:
            raise
        return submit(post, calculation.kind, post.text, None, quick=False)  # its market alone is a job's work
    return submit(post, calculation.kind, run.for_later(post.body, post.text), seconds or None)


def _add_route(calculation: AnyCalculation) -> None:
    name = calculation.kind.title().replace("_", "") + "Result"
    add_post(
        router,
        calculation.path,
        calculation.request,
        partial(_calculate, calculation),
        calculation.examples(),
        name=calculation.kind,
        summary=calculation.summary,
        description=inspect.getdoc(calculation.run),
        response_model=create_model(name, __base__=(calculation.answer, Envelope), __doc__=calculation.answer.__doc__),
        response_description="The answer.",
        **MAY_BE_A_JOB,
    )


for _calculation in calculations().values():
    _add_route(_calculation)
