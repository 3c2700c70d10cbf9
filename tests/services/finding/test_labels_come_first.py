"""An item's label comes before any other meaning of a code, however the item is looked up."""

import pytest

from models.catalogue import Item
from services.basics.access import STAFF
from services.circulation import copies
from services.finding import lookup
from tests.support.world import HAMLET, LAPTOP, OTHELLO, TUNDE


@pytest.mark.parametrize(
    ("label", "laptop_serial"),
    [
        pytest.param("5CD1234XYZ", "5CD1234XYZ", id="a serial number"),
        pytest.param(f"A{OTHELLO}B", None, id="another label between start and stop characters"),
        pytest.param(TUNDE, None, id="a patron's ID"),
    ],
)
def test_a_label_names_its_item_though_it_could_be_something_else(world, label, laptop_serial):
    # The catalogue refuses some of these labels, so they are written straight to the rows.
    with world.site.lending._store.write(world.admin, STAFF) as transaction:
        hamlet = transaction.get(Item, lookup.item_id(transaction, HAMLET))
        laptop = transaction.get(Item, lookup.item_id(transaction, LAPTOP))
        transaction.change(hamlet, barcode=label, key=label.upper())
        transaction.change(laptop, serial_key=laptop_serial)

        assert lookup.owners(transaction, label).item == hamlet.id
        assert copies.load(transaction, label).item.id == hamlet.id
