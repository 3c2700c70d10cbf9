"""Making sheets of labels from the console."""

from tests.support.world import CABLE, MAYA


def test_a_bin_gets_one_label_however_many_of_its_things_are_on_loan(world, console, tmp_path):
    world.add_stock(5)
    world.lend(MAYA, CABLE, count=3)
    assert "Wrote 1 label " in console(confined=tmp_path)("{f5}cable{ctrl+w}{ctrl+s}")
