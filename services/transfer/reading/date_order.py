"""Whether a file writes the month first."""

from pathlib import Path

from services.basics.errors import BadInput
from services.transfer.plan import ImportPlan, ImportRow
from services.transfer.reading import cells
from services.transfer.reading.sheets import BrokenLine, Sheet


def is_month_first(
    path: Path, sheet: Sheet, dated: list[int], plan: ImportPlan, sites: bool
) -> bool:
    """As the file's own dates prove, or else as the site's."""
    proofs: dict[bool, int] = {}
    doubt = None
    for line, found in sheet.rows():
        for at in (at for at in dated if at < len(found) and not isinstance(found, BrokenLine)):
            if parts := cells.NUMERIC_DATE.match(str(found[at])):
                first, second = int(parts[1]), int(parts[2])
                if (first > 12) != (second > 12):
                    proofs.setdefault(second > 12, line)
                elif first != second and not doubt:
                    doubt = (
                        ImportRow(f"{path.name} line {line}", {}),
                        sheet.header.names[at],
                        parts[0],
                    )
    if doubt and len(proofs) == 2:
        row, column, typed = doubt
        lines = f"line {proofs[False]} has the day first and line {proofs[True]} the month"
        raise BadInput(
            f"{row.place}, column {column}: {typed} is ambiguous, as {lines}. Choose with "
            "--date-order.",
            "file",
        )
    if doubt and not proofs:
        row, column, typed = doubt
        how = f"was read {'month' if sites else 'day'} first"
        plan.warn(
            row, f"{typed} is ambiguous, and {how}. If that is wrong, use --date-order", column
        )
    return next(iter(proofs), sites)
