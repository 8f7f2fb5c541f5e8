"""Composing Hydra configs into plain dicts."""

import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import compose, initialize_config_module
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, OverrideParseException
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simstudy.core.errors import InputError

from .catalogue import BUILT_IN, Catalogue, is_global, yaml_text
from .overrides import SBATCH_NAME, SBATCH_OPTIONS, quote

Config = dict[str, Any]

OmegaConf.register_new_resolver("sweep_folder", lambda out: out or "results", replace=True)


class UsersFiles(FileConfigSource):
    """Hydra's own reader takes only plain UTF-8, and misses ``# @package`` unless nothing precedes it."""

    @staticmethod
    def scheme() -> str:
        return "simstudy-file"

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        if not path.is_file():
            return super().load_config(config_path)
        text = yaml_text(path)
        header = {"package": "_global_"} if is_global(text) else self._get_header_dict(text)
        stream = io.StringIO(text)
        stream.name = str(path)  # for YAML's messages
        config = OmegaConf.load(stream)
        for key, typed in _names_for_sbatch(yaml.compose(text, yaml.SafeLoader)):
            OmegaConf.update(config, key, typed)
        return ConfigResult(self.provider, self.full_path(), config, dict(header))


def _names_for_sbatch(node: yaml.Node | None, key: str = "") -> Iterator[tuple[str, str]]:
    """The keys and text of those that YAML takes for numbers, as it does with 2023_012 and 2:00:00."""
    if isinstance(node, yaml.MappingNode) and any(
        f"{group}.".startswith(key and f"{key}.") for group in SBATCH_OPTIONS
    ):
        for name, value in node.value:
            yield from _names_for_sbatch(value, f"{key}.{name.value}".lstrip("."))
    elif isinstance(node, yaml.ScalarNode) and SBATCH_NAME.fullmatch(key) and re.match(r"[-+.\d]", node.value):
        yield key, node.value


def search_path(catalogue: Catalogue) -> list[str]:
    """The override that shows Hydra the user's config folder, if there is one."""
    SourcesRegistry.instance().register(UsersFiles)
    return [f"hydra.searchpath=[{quote(f'{UsersFiles.scheme()}://{catalogue.own}')}]"] if catalogue.own else []


def scenario_config(name: str, catalogue: Catalogue) -> Config:
    """A scenario as its file has it."""
    return to_dict(_composed([f"scenario={name}"], catalogue))


def with_and_without(prepared: Sequence[str], name: str, catalogue: Catalogue) -> tuple[Config, Config]:
    """The config of the scenario `name` with the `prepared` overrides, and without them.

    Composing is slow. So overrides that only set values are applied to the scenario's config, as Hydra would apply
    them. Hydra composes afresh for any others, and for any mistake, which it describes.
    """
    with config_errors():
        overrides = OverridesParser.create().parse_overrides([word for word in prepared if word != f"scenario={name}"])
    if re.fullmatch(r"[\w.-]+", name) and all(_only_sets_a_value(override, catalogue) for override in overrides):
        config = _composed([f"scenario={name}"], catalogue)
        original = to_dict(config)
        with suppress(OmegaConfBaseException, ValueError):
            for override in overrides:
                OmegaConf.update(config, override.key_or_group, override.value(), merge=True, force_add=True)
            return to_dict(config), original
    return to_dict(_composed(prepared, catalogue)), scenario_config(name, catalogue)


def _only_sets_a_value(override: Override, catalogue: Catalogue) -> bool:
    if not override.is_force_add() or override.is_sweep_override() or override.is_hydra_override():
        return False
    is_group = any(os.path.isdir(folder / override.key_or_group) for folder in (BUILT_IN, catalogue.own) if folder)
    return override.package is None and not is_group


def _composed(prepared: Sequence[str], catalogue: Catalogue) -> DictConfig:
    """Compose a config, leaving any Hydra application that is already running as it was."""
    running = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with config_errors(), initialize_config_module("simstudy.conf", version_base="1.3"):
            return compose("config", [*search_path(catalogue), *prepared])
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
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, UnicodeDecodeError) as error:
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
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
