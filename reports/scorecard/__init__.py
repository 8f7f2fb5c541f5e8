"""One scorecard over many published tables, with an outcome for every printed figure."""

from .account import Account
from .accounting import account_for
from .card import Scorecard
from .mistakes import check_declarations

__all__ = ["Account", "Scorecard", "account_for", "check_declarations"]
