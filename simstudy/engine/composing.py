"""Composing Hydra configs into plain dicts."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, cast

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, OverrideParseException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from simstudy.data.errors import InputError

from .catalogue import Catalogue
from .overrides import quote

Config = dict[str, Any]

OmegaConf.register_new_resolver("sweep_folder", lambda out: out or "results", replace=True)


def composed(prepared: Sequence[str], catalogue: Catalogue) -> Config:
    """Compose a config, leaving any Hydra application that is already running as it was."""
    search = [f"hydra.searchpath=[{quote(f'file://{catalogue.own}')}]"] if catalogue.own else []
    running = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with config_errors(), initialize_config_module("simstudy.conf", version_base="1.3"):
            return to_dict(compose("config", [*search, *prepared]))
    finally:
        GlobalHydra.instance().hydra = running


def to_dict(config: DictConfig) -> Config:
    with config_errors():
        return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


@contextmanager
def config_errors() -> Iterator[None]:
    """Turn Hydra's and YAML's complaints into one-line input errors."""
    try:
        yield
    except OverrideParseException as error:
        raise InputError(
            f"cannot read '{error.override.lstrip('+')}': write a list as 'key=[a,b]', and put text "
            "with other signs in double quotes"
        ) from None
    except (HydraException, OmegaConfBaseException, YAMLError, UnicodeDecodeError) as error:
        message = f"{error} {error.__cause__ or ''}"
        if "Ambiguous value for argument" in message:
            argument = message.split("'")[1].lstrip("+")
            raise InputError(f"'{argument}' gives several values: add --multirun, or write a [list]") from None
        for ending in ("Config search path", "full_key:"):
            message = message.partition(ending)[0]
        raise InputError(" ".join(message.split())) from None


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Config:
    """As Hydra merges: dicts entry by entry, anything else whole."""
    both = [key for key in changes if isinstance(changes[key], Mapping) and isinstance(base.get(key), Mapping)]
    return {**base, **changes, **{key: merged(base[key], changes[key]) for key in both}}
