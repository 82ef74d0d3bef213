"""From a valuation study's respondent data to a value set."""

# ruff: noqa: E402

from qolfast._system.extras import require

require("scipy", "fit")

from qolfast.exceptions import ConvergenceError, FitError, IdentificationError, SeparationError
from qolfast.valuation._eqvt.comparison import compare_models, logical_consistency
from qolfast.valuation._eqvt.export import split_eqvt
from qolfast.valuation._eqvt.fits import fit_gls, fit_hybrid, fit_interval, fit_logit, fit_tobit
from qolfast.valuation._eqvt.quality import exclude_eqvt, flag_interviewers, flag_interviews
from qolfast.valuation._eqvt.simulate import simulate_eqvt
from qolfast.valuation._eqvt.tasks import ctto_value
from qolfast.valuation._eqvt.validity import face_validity, interviewer_effects
from qolfast.valuation._fit import Fit
from qolfast.valuation._lottery.checks import (
    compare_methods,
    dominance_pairs,
    error_bands,
    flag_lottery,
    state_means,
)
from qolfast.valuation._lottery.elicitation import PestSearch, lottery_utility
from qolfast.valuation._lottery.models import fit_means, fit_random_effects, trimming_sensitivity
from qolfast.valuation._lottery.simulation import simulate_lottery
from qolfast.valuation._mauf.agreement import icc
from qolfast.valuation._mauf.fitting import fit_mauf, fit_mauf_means
from qolfast.valuation._mauf.function import MultiplicativeFit, interaction_constant
from qolfast.valuation._mauf.groups import power_curve
from qolfast.valuation._mauf.simulation import simulate_mauf
from qolfast.valuation._mauf.survey import person_means
from qolfast.valuation._planning.corners import design_mauf
from qolfast.valuation._planning.efficiency import design_efficiency, design_precision
from qolfast.valuation._planning.pairs import design_pairs
from qolfast.valuation._planning.states import design_states
from qolfast.valuation._raking import compare_sample, rake
from qolfast.valuation._vas15d.checks import anova_tukey, level_consistency, reliability
from qolfast.valuation._vas15d.models import fit_15d, fit_15d_means
from qolfast.valuation._vas15d.ratings import importance_weights, level_values
from qolfast.valuation._vas15d.simulation import simulate_15d
from qolfast.valuation._vas15d.validity import convergent_validity, convert_15d

__all__ = [
    "ConvergenceError",
    "Fit",
    "FitError",
    "IdentificationError",
    "MultiplicativeFit",
    "PestSearch",
    "SeparationError",
    "anova_tukey",
    "compare_methods",
    "compare_models",
    "compare_sample",
    "convergent_validity",
    "convert_15d",
    "ctto_value",
    "design_efficiency",
    "design_mauf",
    "design_pairs",
    "design_precision",
    "design_states",
    "dominance_pairs",
    "error_bands",
    "exclude_eqvt",
    "face_validity",
    "fit_15d",
    "fit_15d_means",
    "fit_gls",
    "fit_hybrid",
    "fit_interval",
    "fit_logit",
    "fit_mauf",
    "fit_mauf_means",
    "fit_means",
    "fit_random_effects",
    "fit_tobit",
    "flag_interviewers",
    "flag_interviews",
    "flag_lottery",
    "icc",
    "importance_weights",
    "interaction_constant",
    "interviewer_effects",
    "level_consistency",
    "level_values",
    "logical_consistency",
    "lottery_utility",
    "person_means",
    "power_curve",
    "rake",
    "reliability",
    "simulate_15d",
    "simulate_eqvt",
    "simulate_lottery",
    "simulate_mauf",
    "split_eqvt",
    "state_means",
    "trimming_sensitivity",
]
