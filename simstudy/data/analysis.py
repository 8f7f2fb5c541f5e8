"""A call of `simstudy fit` with its tables, which lets a simulation study put the command itself on trial."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Analysis:
    """What a user would hand to a function of `simstudy.fit`.

    Attributes
    ----------
    family
        The function's name.
    table, formula, options
        Its data, its formula and its keywords.
    """

    family: str
    table: pd.DataFrame
    formula: str
    options: dict[str, Any]

    def to_tables(self) -> dict[str, dict[str, ArrayLike]]:
        """The main table, and any among the options.

        Returns
        -------
        dict
            Each table's columns, by the table's name.
        """
        tables = {"main": self.table} | {k: v for k, v in self.options.items() if isinstance(v, pd.DataFrame)}
        return {name: {str(column): table[column].to_numpy() for column in table} for name, table in tables.items()}
