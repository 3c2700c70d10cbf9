"""Commands that make a site and its records: copies, stock, patrons and staff."""

from typing import Annotated, Any

import typer

from services import CopyDetails, PatronDetails, Site, StaffDetails, TitleDetails
from services.basics import money
from services.basics.states import ItemStatus
from services.fields.copy import COPY_FIELDS
from services.fields.patron import PATRON_FIELDS
from services.fields.title import TITLE_FIELDS
from services.people.staff import ROLES
from services.policy.presets import PRESETS
from tui.cli.field_options import read_field_options, with_field_options
from tui.cli.opening import open_site
from tui.cli.options import PasswordStdin, read_choice, read_password
from tui.cli.output import print_message, print_result, print_warnings

app = typer.Typer()
# The commands that go under `circdesk add`.
add = typer.Typer(help="Add items, stock, patrons, staff or devices.", rich_markup_mode=None)
_LowStock = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="So many left is low stock.")
]
# The order in which --help lists a command's options. An option that is not named here, such as
# the one for a new field, comes after these.
_ITEM_OPTIONS = (
    "title",
    "author",
    "kind",
    "isbn",
    "price",
    "location",
    "part",
    "reference",
    "serial",
)
_PATRON_OPTIONS = ("first", "last", "category", "email", "card", "expires")


@app.command()
def init(
    context: typer.Context,
    admin: Annotated[str, typer.Option(metavar="LOGIN", help="The first administrator.")],
    password_stdin: PasswordStdin = False,
    preset: Annotated[str, typer.Option(metavar="|".join(PRESETS))] = "library",
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="By default, this machine's.")
    ] = None,
    agency: Annotated[
        str | None, typer.Option(metavar="NNNN", help="Your four digits on library labels.")
    ] = None,
    term_end: Annotated[
        str | None, typer.Option(metavar="DATE", help="The maximum due date, for textbooks.")
    ] = None,
) -> None:
    """Make a new site."""
    preset = read_choice(preset, PRESETS, "--preset")
    admin_password = read_password(from_stdin=password_stdin)
    # With --password-stdin a script is running this, and there is nobody to ask.
    should_ask_for_term = preset == "textbooks" and not term_end and not password_stdin
    if should_ask_for_term:
        term_end = typer.prompt("End of term", default="", show_default=False, err=True)
    with Site.create(
        context.obj.database,
        admin=admin,
        password=admin_password,
        preset=preset,
        timezone=timezone,
        agency=agency,
        term_end=term_end,
    ) as site:
        policy = site.policy()
        print_result(f"Made a {preset} site at {site.name}, in time zone {policy.calendar.zone}.")
        if policy.needs_term:
            print_message(
                "Before lending, set the end of term: circdesk settings max-due-date DATE"
            )


@add.command()
@with_field_options(
    [*TITLE_FIELDS.values(), *COPY_FIELDS.values()], order=("barcode", *_ITEM_OPTIONS)
)
def item(
    context: typer.Context,
    barcode: str,
    reference: Annotated[bool, typer.Option("--reference", help="Not for lending.")] = False,
    **options: Any,
) -> None:
    """Add a copy, and its title if that is new."""
    status = ItemStatus.REFERENCE if reference else ItemStatus.CIRCULATING
    with open_site(context) as (site, actor):
        copy_values = read_field_options(site, COPY_FIELDS, options)
        copy_details = CopyDetails(barcode, status=status, **copy_values)
        title_details = TitleDetails(**read_field_options(site, TITLE_FIELDS, options))
        saved = site.catalogue.add_item(actor, copy_details, title_details)
    print_warnings(saved.warnings)
    print_result(f"Added {saved.record.barcode}: {saved.record.title}")


@add.command()
def copies(
    context: typer.Context,
    like: str,
    barcodes: Annotated[list[str], typer.Argument(metavar="BARCODE...")],
) -> None:
    """Add more copies like one that is on record."""
    with open_site(context) as (site, actor):
        for barcode in barcodes:
            saved = site.catalogue.add_like(actor, like, barcode)
            print_warnings(saved.warnings)
            print_result(f"Added {saved.record.barcode}: {saved.record.title}")


@add.command()
def part_label(context: typer.Context, kit: str, part: str, label: str) -> None:
    """Give a kit's part a label, which names the kit when it is scanned."""
    with open_site(context) as (site, actor):
        warnings = site.catalogue.label_part(actor, kit, part, label)
        print_warnings(warnings)
    print_result(f"{label} is now the {part} of {kit}")


@add.command()
def stock(
    context: typer.Context,
    code: str,
    title: Annotated[str, typer.Option()],
    count: Annotated[int, typer.Option(min=0, metavar="N")],
    consumable: Annotated[bool, typer.Option("--consumable", help="Given away.")] = False,
    kind: Annotated[str, typer.Option(help="It decides the loan rule.")] = "equipment",
    price: Annotated[str | None, typer.Option(help="What one costs to replace.")] = None,
    location: str = "",
    low: _LowStock = None,
) -> None:
    """Add things that share one label, and are lent by count."""
    copy_details = CopyDetails(code, location=location)
    title_details = TitleDetails(title, kind=kind, price=_price_in_cents(price))
    with open_site(context) as (site, actor):
        saved = site.catalogue.add_stock(
            actor, copy_details, title_details, count, consumable=consumable, low_at=low
        )
    print_warnings(saved.warnings)
    print_result(f"Added {saved.record.barcode}: {count} of {saved.record.title}")


# Unknown options are let through, so that a negative number is not taken for one.
@app.command(context_settings={"ignore_unknown_options": True})
def restock(context: typer.Context, code: str, more: int, low: _LowStock = None) -> None:
    """Add to things lent by count, or with a negative number write some off."""
    with open_site(context) as (site, actor):
        restocked = site.catalogue.restock(actor, code, more, low_at=low)
    print_result(f"{restocked.barcode}: now {restocked.count} of {restocked.title}")


@add.command()
@with_field_options(PATRON_FIELDS.values(), order=("code", *_PATRON_OPTIONS))
def patron(
    context: typer.Context,
    code: Annotated[str, typer.Argument(metavar="ID")],
    card: Annotated[list[str] | None, typer.Option(metavar="CODE", help="Repeatable.")] = None,
    **options: Any,
) -> None:
    """Add a patron."""
    with open_site(context) as (site, actor):
        details = PatronDetails(code=code, **read_field_options(site, PATRON_FIELDS, options))
        saved = site.patrons.add(actor, details, card or ())
    print_warnings(saved.warnings)
    print_result(f"Added {saved.record.code}: {saved.record.name}")


@add.command()
def staff(
    context: typer.Context,
    login: str,
    role: Annotated[str, typer.Option(metavar="|".join(ROLES))],
    password_stdin: PasswordStdin = False,
    first: str = "",
    last: str = "",
    email: str = "",
) -> None:
    """Add a member of staff."""
    role = read_choice(role, ROLES, "--role")
    details = StaffDetails(login=login, role=role, first_name=first, last_name=last, email=email)
    with open_site(context) as (site, actor):
        new_password = read_password(from_stdin=password_stdin)
        site.staff.add(actor, details, new_password)
    print_result(f"Added {login} as {role}")


@app.command()
def password(context: typer.Context, login: str, password_stdin: PasswordStdin = False) -> None:
    """Set a member of staff's password, and end any sign-in delay."""
    with open_site(context) as (site, actor):
        new_password = read_password(from_stdin=password_stdin)
        site.staff.set_password(actor, login, new_password)
    print_result(f"Set the password of {login}")


def _price_in_cents(typed: str | None) -> int | None:
    """Read the value of --price. Return None if it was not given."""
    if typed is None:
        return None
    return money.parse(typed, "price")
