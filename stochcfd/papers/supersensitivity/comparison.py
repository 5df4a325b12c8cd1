"""The cells of a table that sets our number beside a printed one."""

from decimal import Decimal
from typing import SupportsFloat

COLUMNS = ("ours", "published", "difference")


def last_place(printed: str) -> float:
    """One unit in the last printed digit."""
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def compared(ours: SupportsFloat, printed: str) -> list[str]:
    """Ours is shown to one more decimal than the paper's, unless that is a whole number."""
    decimals = -int(Decimal(printed).as_tuple().exponent)
    shown = f"{float(ours):.{decimals + bool(decimals)}f}"
    return [shown, f"{Decimal(printed):f}", f"{float(ours) - float(printed):+.1e}"]
