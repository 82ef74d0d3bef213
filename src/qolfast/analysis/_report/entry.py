"""``report``: the one way in, for Python, the command line, the app and R."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from qolfast._input.coding import Coding, listed
from qolfast._input.shape import Shape
from qolfast._input.wording import option
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    from qolfast.analysis._report.page import Report


def report(
    data: Any,
    value_set: Any = None,
    *,
    output: str | os.PathLike[str] | None = "report.html",
    workbook: str | os.PathLike[str] | None = None,
    title: str | None = None,
    utility: str | Sequence[str] | None = None,
    compare: Any = None,
    id: str | None = None,
    time: str | None = None,
    visit: str | None = None,
    group: str | None = None,
    visits: Sequence[Any] | None = None,
    years: str | Sequence[float] | None = None,
    reference: Any = None,
    unit: str | None = None,
    horizon: float | None = None,
    death: str | None = None,
    method: Literal["trapezoid", "step"] = "trapezoid",
    against: Literal["baseline", "full health"] | None = None,
    discount: float = 0.0,
    exact: bool | None = None,
    discount_from: float | None = None,
    spare_first_year: bool = False,
    covariates: str | Sequence[str] | None = None,
    cluster: str | None = None,
    impute: Literal["nan", "interpolate", "locf", "multiple"] | None = None,
    imputations: int = 50,
    seed: int = 1,
    shift: float | Mapping[Any, float] | None = None,
    model: Literal["linear", "mixed"] = "linear",
    confidence: float = 0.95,
    vas: str | None = None,
    vas_missing: Any = (),
    columns: Sequence[str] | Mapping[str, str] | None = None,
    missing: Any = (),
    errors: Literal["raise", "nan"] = "nan",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
    shape: Literal["long", "wide", "items"] = "long",
    item: str | None = None,
    answer: str | None = None,
    form: str | None = None,
    scaled: bool = False,
    good_bit: str | None = None,
    dsu: str | None = None,
    dsu_table: Any = None,
    country: str | None = None,
    age: str | None = None,
    sex: str | None = None,
    sex_codes: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> Report:
    """Write a trial's QALYs, tables, plots and methods as one HTML page.

    This is ``qolfast report``, and the arguments are its options.

    Parameters
    ----------
    data : path, or pandas, Polars or Arrow table
        A file is read as ``qolfast.files.score_file`` reads it.
    value_set : id, path or ValueSet, optional
        Scores the answers. With ``utility``, it is only cited as their source.
    output, workbook : paths, optional
        The page, and an .xlsx file of its tables. None writes no such file.
    title : str, optional
        The page's heading.
    utility : column name or names, optional
        Ready-made utilities, in place of answers. Several are the visits of a wide table.
    compare : value sets, optional
        Others to score the same answers with.
    id, time, visit, group, death, covariates, cluster : column names, optional
        As for ``qalys_by_arm``: ``time`` is the visit, unless ``visit`` names that and ``time``
        holds each patient's own times or dates. Change and QALYs need an id and visits.
    visits : list, optional
        The visits to report, baseline first.
    years : column name, or a number for each visit, optional
        The visits' times, in ``unit``, where their names do not give them.
    reference, unit, horizon, method, against, discount, exact, discount_from, spare_first_year
        As for ``qalys_by_arm``.
    impute, model
        As for ``qalys_by_arm``. They choose the main analysis; complete cases, multiple
        imputation and the mixed model all stand beside it.
    imputations, seed, shift, confidence
        As for ``qalys_by_arm``. ``shift`` adds an analysis, and leaves the main one as it is.
    vas, vas_missing
        The column of the 0 to 100 score, if its name is unusual, and its own missing codes.
    columns, missing, errors, levels, first_level, shape, item, answer
        As for ``score_file``. By default an invalid row is counted and left out, with a warning.
    form, scaled, good_bit
        The answers are items of ``"sf36v1"``, ``"sf36v2"``, ``"sf12v1"`` or ``"sf12v2"``, to score
        as SF-6D. See ``qolfast.mapping.sf36_to_sf6d``.
    dsu, dsu_table, country, age, sex, sex_codes
        In place of a value set, map ``"eq5d5l"`` or ``"eq5d3l"`` answers as ``qolfast.mapping.dsu``
        does. ``age`` and ``sex`` name columns, and ``sex_codes`` gives each code "m" or "f".
    sheet, encoding, delimiter, decimal, header_row
        As for ``qolfast.files.read_table``.

    Returns
    -------
    Report
        Has ``html``, the page; ``tables``, its DataFrames by caption, unrounded; ``methods``, the
        paragraph and its references; ``warnings``, those at the top of the page; ``value_set``,
        the id of the set that the utilities are on; and ``columns``, those that were read, by
        visit of a wide table or else under ``""``.

    Examples
    --------
    >>> made = qf.analysis.report(
    ...     "docs/examples/trial.csv", "eq5d5l-dk", id="patient", time="visit", group="arm"
    ... )
    >>> made.tables["QALYs per patient"][["arm", "n", "mean"]].round(3)
             arm   n   mean
    0    control  91  0.793
    1  treatment  92  0.870
    """
    given = dict(locals())
    # These load the readers of files, which the other analyses do without.
    from qolfast.analysis._report.options import Options
    from qolfast.analysis._report.page import write_report
    from qolfast.mapping._methods import Choices

    def chosen(names: str) -> dict[str, Any]:
        return {name: given[name] for name in names.split()}

    if len(listed(utility)) > 1 and shape == "long":
        shape = "wide"
    if visit is None and shape != "wide":
        visit, time = time, None
    if time is not None and not (shape == "wide" and time == "visit"):
        if years is not None:
            raise UsageError(f"give the times with {option('time')} or {option('years')}, not both")
        years = time
    scoring = chosen("value_set form scaled good_bit dsu dsu_table country age sex sex_codes")
    options = Options(
        choices=Choices(**scoring, seed=seed if form else None),
        coding=Coding(columns, missing, errors, levels, first_level),
        shape=Shape(shape, id, visit, item, answer),
        reading=chosen("sheet encoding delimiter decimal header_row"),
        curve=chosen(
            "reference unit horizon method against discount exact discount_from spare_first_year"
        ),
        analysis=chosen("impute model"),
        visit=visit,
        years=years,
        missing=[missing] if isinstance(missing, Mapping) else listed(missing),
        utility=listed(utility),
        compare=listed(compare),
        visits=listed(visits),
        covariates=listed(covariates),
        vas_missing=listed(vas_missing),
        **chosen("id group death cluster vas levels confidence imputations seed shift"),
    )
    return write_report(data, options, output, workbook, title)
