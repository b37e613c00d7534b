"""`rotorcall places`"""

import csv
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, get_args

import typer

from gateway.config.places import load_places, position_in, read_rows
from gateway.dispatch.places import PlaceKind, name_key
from gateway.dispatch.position import distance_nm, parse_position
from gateway.errors import InputError

run = typer.Typer(help="Check and import landing zones and hospitals.", no_args_is_help=True)


@run.command("list")
def show(file: Annotated[Path, typer.Argument(help="The center's list: CSV or xlsx.")]) -> None:
    """Print the list as the gateway reads it."""
    for each in load_places(file).all:
        name = f"{each.name} ({each.code})" if each.code else each.name
        approval = "approved" if each.approved else "not approved"
        print(name, each.kind, each.position, approval, " ".join(each.services), each.notes or "", sep="\t")


@run.command("import")
def convert(
    file: Annotated[Path, typer.Argument(help="Sites in the columns of OurAirports' airports.csv.")],
    kind: Annotated[str, typer.Option(help=f"What they are: {', '.join(get_args(PlaceKind))}.")] = "hospital",
    near: Annotated[str | None, typer.Option(help="Keep only the sites around this position.")] = None,
    within_nm: Annotated[float, typer.Option(min=0, help="How far around it.")] = 100,
    approved: Annotated[bool, typer.Option("--approved", help="Mark every landing site as approved.")] = False,
) -> None:
    """Print the sites as a list of places, in CSV. Closed ones are left out.

    Every other row is taken to be of `--kind`, so keep only those rows first.
    """
    if kind not in get_args(PlaceKind):
        raise InputError(f"--kind: must be one of {', '.join(get_args(PlaceKind))}")
    try:
        middle = parse_position(near) if near is not None else None
    except ValueError as error:
        raise InputError(f"--near: {error}") from error
    sites = []
    for number, cells in read_rows(file):
        try:
            position = position_in(cells)
        except ValueError as error:
            raise InputError(f"{file}: row {number}: {error}") from error
        if cells["kind"] != "closed" and (not middle or distance_nm(middle, position) <= within_nm):
            sites.append((cells, position))
    for column in ("town", "code"):
        _tell_apart([cells for cells, _ in sites], column)
    rows = csv.writer(sys.stdout, lineterminator="\n")
    rows.writerow(("name", "kind", "latitude", "longitude", "code", "services", "approved", "notes"))
    for cells, at in sites:
        # A spreadsheet would run a cell that begins with one of these as a formula.
        name, code = (cells.get(column, "").lstrip("=+-@ ") for column in ("name", "code"))
        rows.writerow((name, kind, at.latitude, at.longitude, code, "", "yes" if approved else "no", ""))
    print(f"{len(sites)} places. Check each position, and fill in services and approved.", file=sys.stderr)


def _tell_apart(sites: list[dict[str, str]], column: str) -> None:
    """Add this column to the names that several sites share."""
    counts = Counter(name_key(each["name"]) for each in sites)
    for each in sites:
        if counts[name_key(each["name"])] > 1 and each.get(column):
            each["name"] += f", {each[column]}"
