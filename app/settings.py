"""Settings, read from `TRANCHERY_*` environment variables."""

from pydantic_settings import BaseSettings, SettingsConfigDict


class Limits(BaseSettings):
    """Sizes beyond which a request is refused at once."""

    model_config = SettingsConfigDict(env_prefix="TRANCHERY_", frozen=True)

    max_body_bytes: int = 20 * 2**20
    max_credits: int = 20_000
    max_basket_names: int = 5_000
    max_tranches: int = 1_000
    max_contract_years: int = 30  # plus a roll
    max_rate_years: int = 60
