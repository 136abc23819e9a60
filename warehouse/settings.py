"""pumplab.toml: every setting with its default, and a clear refusal for a wrong one."""

import datetime as dt
import difflib
import re
import tomllib
from contextlib import suppress
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BaseModel, Field, ValidationError, field_validator, model_validator
from tzlocal import get_localzone_name

from transforms.core.rules import Rules, Section
from transforms.energy.rules import EnergyRules
from transforms.errors import Refusal
from transforms.statistics.batch_rules import BatchRules
from warehouse.home import Home


class Lab(Section):
    name: str = ""
    maker: str = ""  # as catalogue sheets name the lab's own pumps; any other maker is a competitor
    logo: str = ""  # a PNG, JPEG or SVG file; relative to the home folder
    units: Literal["metric", "us"] = "metric"
    address: str = ""  # printed on certificates
    # Only for a lab whose approvers are independent of production, as EN 10204 asks of type 3.1.
    certificate_type: Literal["", "3.1"] = ""


class Costs(Section):
    failure: float = Field(
        default=0.0, ge=0, allow_inf_nan=False
    )  # of one pump that fails its first test; 0 if unknown
    currency: str = ""

    @model_validator(mode="after")
    def _has_currency(self) -> "Costs":
        if self.failure and not self.currency.strip():
            raise ValueError('a cost needs its currency, such as currency = "EUR"')
        return self


class Ingest(Section):
    inboxes: tuple[str, ...] = Field(default=("inbox",), min_length=1)  # relative to the home folder
    settle_s: float = Field(default=2.0, ge=0, le=3600)
    lock_wait_s: float = Field(default=600.0, ge=0)
    keep_generations: int = Field(default=3, ge=2)
    dask_scheduler: str = ""  # such as "tcp://10.0.0.5:8786"; empty reads files on this machine


class Schedule(Section):
    time: dt.time = dt.time(2, 0)
    timezone: str = ""  # the machine's own if empty
    sensor: bool = False
    sensor_interval_s: int = Field(default=60, ge=1)
    stale_after_h: float = Field(default=26.0, gt=0)

    @property
    def zone_name(self) -> str:
        return self.timezone or get_localzone_name() or "UTC"

    @field_validator("time", mode="before")
    @classmethod
    def _is_clock_time(cls, given: object) -> object:
        if isinstance(given, int | float):
            raise ValueError('write the time like "02:00"')
        return given.zfill(5) if isinstance(given, str) else given

    @field_validator("timezone")
    @classmethod
    def _is_known_zone(cls, name: str) -> str:
        try:
            return name and ZoneInfo(name).key
        except (ZoneInfoNotFoundError, ValueError, OSError) as problem:
            raise ValueError('it is not a known time zone; write one like "Asia/Kolkata"') from problem


class Digest(Section):
    """Secrets are not here: they come from the environment."""

    smtp_host: str = ""
    smtp_port: int = Field(default=587, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_user: str = ""
    mail_from: str = ""
    mail_to: tuple[str, ...] = ()
    webhook_url: str = ""
    webhook_format: Literal["auto", "slack", "teams", "plain"] = "auto"
    review: Literal["none", "pdf", "xlsx", "both"] = "none"  # last month's, with a month's first mail

    @field_validator("webhook_url")
    @classmethod
    def _is_known_service(cls, url: str) -> str:
        if url and not re.match("https?://.", url):
            from apprise import Apprise  # slow to import

            if Apprise.instantiate(url) is None:
                raise ValueError("write a web address, or an address that Apprise knows")
        return url

    @model_validator(mode="after")
    def _mail_is_complete(self) -> "Digest":
        if any(given := (self.smtp_host, self.mail_from, self.mail_to)) and not all(given):
            raise ValueError("mail needs all of smtp_host, mail_from and mail_to")
        return self


class Editors(Section):
    """Who may write from another machine; see docs/sharing.md."""

    names: tuple[str, ...] = ()  # e-mail addresses of the login, or names as the proxy sends them
    header: str = ""  # the header in which a proxy names its user; empty for Streamlit's own login
    proxies: tuple[str, ...] = ()  # addresses of that proxy, where it is on another machine


class Settings(Section):
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    lab: Lab = Lab()
    costs: Costs = Costs()
    ingest: Ingest = Ingest()
    schedule: Schedule = Schedule()
    digest: Digest = Digest()
    editors: Editors = Editors()
    judging: Rules = Rules()
    batches: BatchRules = BatchRules()
    energy: EnergyRules = EnergyRules()


def _read(home: Home) -> dict[str, object]:
    return tomllib.loads(home.settings_file.read_text(encoding="utf-8-sig"))


def load_settings(home: Home) -> Settings:
    try:
        return Settings.model_validate(_read(home))
    except FileNotFoundError:
        return Settings()
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as problem:
        raise Refusal(f"{home.settings_file} is not valid TOML in UTF-8: {problem}. Correct the file.") from None
    except ValidationError as problem:
        faults = (_describe(fault["type"], fault["loc"], fault["msg"]) for fault in problem.errors())
        raise Refusal(f"{home.settings_file}: {' '.join(faults)}") from None


def usable_settings(home: Home) -> Settings:
    """The tables of pumplab.toml that are right, and defaults for the rest. Never for judging."""
    usable: dict[str, object] = {}
    with suppress(OSError, ValueError):
        for name, table in _read(home).items():
            with suppress(ValidationError):
                Settings.model_validate({name: table})
                usable[name] = table
    return Settings.model_validate(usable)


def _all_keys(section: type[BaseModel], prefix: str = "") -> list[str]:
    keys = []
    for name, field in section.model_fields.items():
        keys.append(prefix + name)
        if isinstance(field.default, BaseModel):
            keys += _all_keys(type(field.default), f"{prefix}{name}.")
    return keys


def _describe(fault_type: str, location: tuple[int | str, ...], cause: str) -> str:
    key = ".".join(map(str, location))
    if fault_type != "extra_forbidden":
        return f'"{key}" is wrong: {cause.removeprefix("Value error, ")}.'
    near = difflib.get_close_matches(key, _all_keys(Settings), n=1)
    return f'"{key}" is not a setting. ' + (f'Did you mean "{near[0]}"?' if near else "Remove it.")
