"""The config keys as typed keywords. conf/config.yaml has their defaults."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypedDict

import pandas as pd

from simstudy import reports

Function = Callable[..., Any]
FilePath = str | PathLike[str]


class CommonKeys(TypedDict, total=False):
    """The keys that `run` and `solve` share."""

    params: Mapping[str, Any]
    grid: Mapping[str, Any] | Sequence[Mapping[str, Any]] | pd.DataFrame | FilePath | None
    exclude: Sequence[Mapping[str, Any]]
    variants: Mapping[str, Mapping[str, Any] | None]
    setup: str | Function | None
    common_random_numbers: str | Sequence[str]
    family: str | None
    score: str | Function | None
    replicates: int
    seed: int
    title: str | None
    aims: str | None
    notes: str | Sequence[str]
    layout: Mapping[str, Any]
    measures: Mapping[str, reports.Own]
    null_values: Mapping[str, float]
    summaries: Literal["performance", "posterior"]
    published: FilePath | pd.DataFrame | None
    jobs: int | None
    out: FilePath | None
    progress: bool
    pilot: bool
    time_limit: float | None
    checkpoint_seconds: float | None
    on_code_change: Literal["stop", "recompute", "keep"]
    target_mcse: Mapping[str, float]
    batch: int
    max_replicates: int | None
    dask: Mapping[str, Any]


class BackendKeys(TypedDict, total=False):
    backend: Literal["local", "slurm", "dask"]
    slurm: Mapping[str, Any]


class SearchKeys(CommonKeys, BackendKeys, total=False):
    """The keys of `solve`."""


class StudyKeys(CommonKeys, total=False):
    """The keys with which a run always ends in results."""

    generator: str | Function
    estimator: Mapping[str, Any]


class RunKeys(StudyKeys, BackendKeys, total=False):
    """Every key. With a back end, or these last ones, a run may return before the study is finished."""

    dry_run: bool
    shard: str | None
