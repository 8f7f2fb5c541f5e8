"""Composing Hydra configs into plain dicts."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import compose, initialize_config_module
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, OverrideParseException
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simstudy.core.errors import InputError

from .catalogue import Catalogue, is_global, yaml_text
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


def composed(prepared: Sequence[str], catalogue: Catalogue) -> Config:
    """Compose a config, leaving any Hydra application that is already running as it was."""
    running = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with config_errors(), initialize_config_module("simstudy.conf", version_base="1.3"):
            return to_dict(compose("config", [*search_path(catalogue), *prepared]))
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
