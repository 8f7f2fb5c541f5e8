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
OPEN = ("params", "grid", "variants", "estimator", "layout", "measures", "null_values", "target_mcse", "slurm.extra")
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


def prepare(overrides: Sequence[str], catalogue: Catalogue, is_sweep: bool = False) -> list[str]:
    """The overrides, checked and ready for Hydra. Outside a sweep, a range is an axis."""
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
            if value and _is_text(key, value, is_sweep):
                value = quote(value)
            if key == "grid" and value and value[0] != "{":
                prepared.append("++grid=null")  # Rows replace a scenario's axes, which Hydra would try to merge with.
        prepared.append(f"{prefix}{key}" + ("" if value is None else f"={value}"))
    if not any(override.startswith("scenario=") for override in prepared):
        raise InputError("choose a scenario, as in scenario=NAME; 'simstudy list' shows them")
    return prepared


def _is_text(key: str, value: str, is_sweep: bool) -> bool:
    """Whether a value is to reach the config as it was typed, unread by Hydra's grammar."""
    if value == "null" or value[0] in "'\"":
        return False
    if re.search(r"(^|\.)grid\.", key) and value.startswith("range("):
        return not is_sweep
    if key in ("grid", "generator", "setup", "score"):
        return value[0] not in "[{" and not (is_sweep and "," in value)
    return key in VERBATIM


def quote(value: str) -> str:
    """Text as a Hydra string. Only backslashes before a quote, or at the end, are escapes."""
    return "'" + re.sub(r"(\\*)('|\Z)", lambda m: m[1] * 2 + ("\\'" if m[2] else ""), value) + "'"
