"""How large a file may be. Each limit is checked before the work that it guards."""

from simstudy.core.errors import InputError

TEXT_BYTES = 200_000_000
TEXT_CELLS = 20_000_000
TYPED_BYTES = 2_000_000_000
TYPED_CELLS = 100_000_000


def check_size(name: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        advice = ", or save it as Parquet, which may be larger" if limit in (TEXT_BYTES, TEXT_CELLS) else ""
        raise InputError(
            f"{name} holds more than {limit:,} {unit}, the limit for its format. "
            f"Keep only the columns and rows that you need{advice}."
        )
