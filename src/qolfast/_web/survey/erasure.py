"""Whom `qolfast survey erase` means."""

from collections.abc import Iterable

from qolfast._web.survey.store import Store
from qolfast.exceptions import UsageError


def find_respondents(
    store: Store, named: Iterable[str], panel_ids: Iterable[str], withdrawn: bool
) -> list[int]:
    """The numbers of those `named` by number or link, and of the others. All must exist."""
    everyone = store.positions()
    by_token = {at.token: at.id for at in everyone}
    by_panel = {at.entry.panel_id: at.id for at in everyone}
    # A number that is already erased may be given again, to finish clearing the file.
    by_number = {str(number): number for number in (*by_token.values(), *store.erased())}
    found = {at.id for at in everyone if withdrawn and at.page.stage == "withdrawn"}
    for name in named:
        number = by_number.get(name) or by_token.get(name.partition("?")[0].rpartition("/")[2])
        if number is None:
            hint = "; it is a panel id, so give it with --panel-id" if name in by_panel else ""
            raise UsageError(f"{name!r} is no respondent's number or link{hint}. Nobody was erased")
        if by_panel.get(name, number) != number:
            raise UsageError(
                f"{name} is one respondent's number and another's panel id. Nobody was erased: "
                f"give --panel-id {name} for the second, or the link or panel id of the first"
            )
        found.add(number)
    for panel_id in panel_ids:
        if panel_id not in by_panel:
            raise UsageError(f"--panel-id: no respondent has {panel_id!r}. Nobody was erased")
        found.add(by_panel[panel_id])
    return sorted(found)
