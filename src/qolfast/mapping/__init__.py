"""From one questionnaire's answers to another's states or utilities."""

from qolfast.mapping._crosswalk import crosswalk, reverse_crosswalk
from qolfast.mapping._dsu import dsu, dsu_index
from qolfast.mapping._dsu_sets import dsu_value_sets, keep_dsu_table
from qolfast.mapping._sf6d import sf12_to_sf6d, sf36_to_sf6d

__all__ = [
    "crosswalk",
    "dsu",
    "dsu_index",
    "dsu_value_sets",
    "keep_dsu_table",
    "reverse_crosswalk",
    "sf12_to_sf6d",
    "sf36_to_sf6d",
]
