"""The rules of discounting."""

from __future__ import annotations

import math
import numbers
from typing import TYPE_CHECKING, NamedTuple

from qolfast._core.qaly.slips import LATEST_USUAL_START
from qolfast._input.times import in_a_year
from qolfast._input.wording import option, warn
from qolfast.exceptions import DiscountWarning, UsageError

if TYPE_CHECKING:
    pass

_NOTABLE_ERROR = 0.01  # of an interval's QALYs


class Discount(NamedTuple):
    """What the kernels take, in the order of ``qf_discount`` in curve.h."""

    rate: float = 0.0
    start: float = math.nan  # in years; NaN for (1 + rate)^-t at any t
    exact: bool = False
    yearly: bool = False

    @classmethod
    def of(
        cls,
        discount: float,
        exact: bool | None = None,
        discount_from: float | None = None,
        spare_first_year: bool = False,
        unit: str | None = None,
    ) -> Discount:
        """From the public options of these names."""
        if not isinstance(discount, numbers.Real) or not -1 < discount < 1:
            raise UsageError(f"discount is a yearly rate below 1, such as 0.035, not {discount!r}")
        for name, flag in {"exact": exact, "spare_first_year": spare_first_year}.items():
            if flag not in (None, True, False):
                raise UsageError(f"{option(name)} is true or false, not {flag!r}")
        start = math.nan
        if discount_from is not None:
            start = time_option("discount_from", discount_from, unit)
        return cls(float(discount), start, bool(exact), bool(spare_first_year))

    def check(self, first: float, longest: float, step: bool, exact: bool | None) -> None:
        """Warns of a likely slip, given the earliest time and the longest interval in years."""
        if not self.rate:
            return
        if first >= LATEST_USUAL_START and math.isnan(self.start):
            warn(
                DiscountWarning(
                    f"the first time is {first:g} years, and discounting starts at time 0, which "
                    f"leaves {(1 + self.rate) ** -min(first, 200):.0%} of the first utility. For "
                    f"ages or calendar years, give the time of entry as {option('discount_from')}"
                )
            )
        decay = min(abs(math.log1p(self.rate)) * max(longest, 0), 100)
        error = decay / 2 if step else decay**2 / 12
        if exact is None and not self.yearly and error > _NOTABLE_ERROR:
            warn(
                DiscountWarning(
                    f"the discount is applied at the visits alone, which misstates the QALYs of a "
                    f"{longest:.3g}-year interval by about {error:.0%}. {option('exact', True)} "
                    f"integrates it within intervals; {option('exact', False)} keeps this result"
                )
            )


def time_option(name: str, value: float, unit: str | None) -> float:
    """An option that is one time in ``unit``, in years."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise UsageError(f"{option(name)} is a number of {unit or 'years'}, not {value!r}")
    return float(value) / in_a_year(unit)
