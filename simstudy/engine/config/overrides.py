"""Checking ``key=value`` arguments, and spelling them as Hydra needs."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache
from typing import Any

import yaml

from simstudy.core.errors import InputError, unknown

from .catalogue import BUILT_IN, Catalogue

# Any name may be set under these. A function's signature, not the YAML file, decides whether it exists.
OPEN = ("params", "grid", "variants", "estimator", "layout", "target_mcse", "slurm.extra")
# Paths and addresses, whose characters mean nothing to Hydra's grammar.
VERBATIM = ("out", "published", "dask.address", "slurm.time", "slurm.partition")


@cache
def root_config() -> dict[str, Any]:
    """The keys of conf/config.yaml and their defaults."""
    config: dict[str, Any] = yaml.safe_load((BUILT_IN / "config.yaml").read_text(encoding="utf-8"))
    return {key: value for key, value in config.items() if key not in ("defaults", "hydra")}


def check_key(key: str) -> None:
    """Refuse a key that no config has, with a did-you-mean."""
    root, _, rest = key.partition(".")
    known = root_config()
    if root not in known:
        near = get_close_matches(root.lower(), ["scenario", *known], n=1, cutoff=0.75) or [f"params.{root}"]
        raise InputError(f"unknown key '{root}'. Did you mean '{near[0]}'? --help lists the keys.")
    if rest and not any(key == name or key.startswith(f"{name}.") for name in OPEN) and root != "generator":
        inner = known[root] if isinstance(known[root], dict) else {}
        if rest not in inner:
            raise unknown("key", key, [f"{root}.{name}" for name in inner] or [root])


def prepare(overrides: Sequence[str], catalogue: Catalogue) -> list[str]:
    """The overrides, checked and ready for Hydra."""
    prepared = []
    for override in overrides:
        match = re.fullmatch(r"(~|\+{0,2})([^=\s]+)(?:=(.*))?", override, re.DOTALL)
        if not match or (match[3] is None and match[1] != "~"):
            raise InputError(f"'{override}' is not of the form key=value")
        prefix, key, value = match.groups()
        if key == "scenario":
            if not value or re.fullmatch(r"[\w,.-]+", value):
                for name in (value or "").split(","):
                    catalogue.check_scenario(name)
            prefix = ""
        elif not re.match(r"hydra[./]", key):
            check_key(key)
            selects_files = key == "estimator" and not (value or "").startswith("{")
            if prefix != "~" and not selects_files:
                prefix = "++"
            if key in VERBATIM and value and value != "null" and value[0] not in "'\"":
                value = quote(value)
        prepared.append(f"{prefix}{key}" + ("" if value is None else f"={value}"))
    if not any(override.startswith("scenario=") for override in prepared):
        raise InputError("choose a scenario, as in scenario=NAME; 'simstudy list' shows them")
    return prepared


def quote(value: str) -> str:
    """Text as a Hydra string. Only backslashes before a quote, or at the end, are escapes."""
    return "'" + re.sub(r"(\\*)('|\Z)", lambda m: m[1] * 2 + ("\\'" if m[2] else ""), value) + "'"
