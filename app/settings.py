"""Settings, read from `TRANCHERY_*` environment variables."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from pricing.numerics.cores import usable_cores


def _split(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


CommaSeparated = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


class Limits(BaseSettings):
    """Sizes beyond which a request is refused."""

    model_config = SettingsConfigDict(env_prefix="TRANCHERY_", frozen=True)

    max_body_bytes: PositiveInt = 20 * 2**20
    max_json_values: PositiveInt = 2_000_000  # parsed, a value takes up to a hundred times its bytes
    max_credits: PositiveInt = 20_000
    max_basket_names: PositiveInt = 5_000
    max_tranches: PositiveInt = 1_000
    max_book_trades: PositiveInt = 100_000
    max_contract_years: PositiveInt = 30  # plus a roll
    max_rate_years: PositiveInt = 60
    max_batch_calculations: PositiveInt = 10_000
    max_direct_seconds: PositiveFloat = 30  # estimated work on one core
    max_job_seconds: PositiveFloat = 86_400
    max_memory_bytes: PositiveInt = 2**30  # of one process
    max_upload_pause_seconds: PositiveFloat = 10
    max_open_jobs: PositiveInt = 1_000
    max_open_requests: PositiveInt = 128


class Settings(BaseSettings):
    """How one process of the service runs. docs/operations.md explains each."""

    model_config = SettingsConfigDict(env_prefix="TRANCHERY_", frozen=True, hide_input_in_errors=True)

    database_url: str = Field("sqlite:///tranchery.db", repr=False)
    api_keys: Annotated[dict[str, SecretStr], NoDecode] = Field(default_factory=dict)
    behind_gateway: bool = False
    root_path: str = ""
    cors_origins: CommaSeparated = ()
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    curve_cache_bytes: PositiveInt = 128 * 2**20
    warm_up: bool = True
    run_jobs: bool = True
    worker_threads: PositiveInt = Field(default_factory=usable_cores)
    worker_timeout_seconds: PositiveFloat = 5
    task_seconds: PositiveFloat = 2
    stop_seconds: PositiveInt = 35
    limits: Limits = Field(default_factory=Limits)

    @field_validator("root_path")
    @classmethod
    def _read_root_path(cls, value: str) -> str:
        if not re.fullmatch(r"(?!/v1(/|$))(/[\w~-][\w.~-]*)*/?", value, re.ASCII):
            raise ValueError("must be a path such as /pricing, of letters, digits and . _ ~ -, and not under /v1")
        return value.rstrip("/")

    @field_validator("api_keys", mode="before")
    @classmethod
    def _read_keys(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        pairs = [re.fullmatch(r"\s*([\w.@-]{1,100}):([!-~]+)\s*", pair) for pair in value.split(",") if value]
        keys = {pair[1]: pair[2] for pair in pairs if pair}
        if len(set(keys.values())) != len(pairs):
            raise ValueError("must be name:secret pairs, comma-separated, with no name or secret used twice")
        return keys
