"""The general population's utility and life expectancy, and a condition's shortfall from them."""

from qolfast.population._expectancy import qale
from qolfast.population._norms import age_multiplier, norm, norm_sets
from qolfast.population._shortfall import Shortfall, shortfall

__all__ = ["Shortfall", "age_multiplier", "norm", "norm_sets", "qale", "shortfall"]
