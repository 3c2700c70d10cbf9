"""Settling who has each item and who waits for it, when the star files disagree.

Every loan and reservation should be in both the item file and the user file. One that is in only
one of them is kept, with a warning. If they conflict, the item file wins.
"""

from collections import defaultdict

from services.transfer.plan import ImportPlan, ImportRow
from services.transfer.star.file_format import StarAvailability
from services.transfer.star.reading import StarFiles


def holders(files: StarFiles, plan: ImportPlan) -> dict[str, str]:
    """Return the ID of the patron who has each item that is on loan, by the item's ID."""
    holder_of = {}
    for item_code, row in files.items.items():
        holder = row.values["holder"]
        if holder in files.patrons:
            holder_of[item_code] = holder
            if item_code not in files.patrons[holder].values["loans"]:
                plan.warn(row, f"the loan to {holder} is not in the user file")
        elif holder:
            plan.warn(row, f"the holder '{holder}' is nobody, and was left out")

    for patron_code, row in files.patrons.items():
        for item_code in row.values["loans"]:
            item = files.items.get(item_code)
            holder = holder_of.get(item_code)
            if item is None or item.values["kind"] == "online":
                plan.warn(
                    row, f"the loan of {item_code} names nothing that can be lent, and was left out"
                )
            elif holder is None:
                plan.warn(row, f"the loan of {item_code} is not in the item file")
                holder_of[item_code] = patron_code
            elif holder != patron_code:
                plan.warn(row, f"{item_code} is with {holder}, so this loan was left out")
    return holder_of


def queues(files: StarFiles, holder_of: dict[str, str], plan: ImportPlan) -> dict[str, list[str]]:
    """Return the IDs of the patrons who wait for each item, in order, by the item's ID.

    Looking up an item that nobody waits for gives an empty list.
    """
    queue_of: dict[str, list[str]] = defaultdict(list)

    def join_queue(row: ImportRow, item_code: str, patron_code: str) -> bool:
        """Add the patron to the item's queue and return True, or else warn why they cannot be."""
        item = files.items.get(item_code)
        if item is None:
            why = "there is no such item"
        elif patron_code not in files.patrons:
            why = "it names nobody"
        elif not _can_be_reserved(item):
            why = "that cannot be reserved"
        elif holder_of.get(item_code) == patron_code or patron_code in queue_of[item_code]:
            why = "they already have it, or are already in its queue"
        else:
            queue_of[item_code].append(patron_code)
            return True
        plan.warn(row, f"the reservation of {item_code} for '{patron_code}' was left out: {why}")
        return False

    # Only the item file gives an order, so it goes first.
    for item_code, row in files.items.items():
        for patron_code in row.values["queue"]:
            has_joined = join_queue(row, item_code, patron_code)
            if has_joined and item_code not in files.patrons[patron_code].values["reservations"]:
                plan.warn(row, f"the reservation for {patron_code} is not in the user file")

    for patron_code, row in files.patrons.items():
        for item_code in row.values["reservations"]:
            if patron_code in queue_of[item_code]:
                continue
            if join_queue(row, item_code, patron_code):
                plan.warn(
                    row,
                    f"the reservation of {item_code} is not in the item file, and joins the end",
                )
    return queue_of


def _can_be_reserved(item: ImportRow) -> bool:
    is_reference = item.values["availability"] == StarAvailability.REFERENCE
    return not is_reference and item.values["kind"] != "online"
