"""Reading and scoring data files: CSV, Parquet, Excel, SPSS, Stata and SAS."""

from qolfast.exceptions import FileWarning
from qolfast.files._frames import read_table
from qolfast.files._score import RowCounts, score_file

__all__ = ["FileWarning", "RowCounts", "read_table", "score_file"]
