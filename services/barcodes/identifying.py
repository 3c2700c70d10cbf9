"""Reading a code by each barcode scheme, and saying why if none of them fits.

A scheme is one way of numbering labels or cards, such as ISBN. A wand is a barcode scanner, and a
stripe is the magnetic stripe of a card.
"""

from collections.abc import Collection
from dataclasses import dataclass

from services.barcodes import cleaning
from services.barcodes.schemes import LENGTH_ONLY_SCHEMES, SCHEMES, CodeKind, Misread, SchemeReading

_WRONG_LAYOUT = "Digits from a US wand on a French keyboard layout. Set the wand to French"


@dataclass(frozen=True)
class Identified:
    """What a code could be, going by its text alone and not by what is on record."""

    # There is one for each scheme that the code is valid in.
    readings: tuple[SchemeReading, ...]
    # Why there is no reading.
    problem: str = ""
    # It has a scheme's shape and fails that scheme's check.
    misread: bool = False

    @property
    def likely_kinds(self) -> list[str]:
        """What the code stands for, in the schemes that go by more than its length.

        Length alone says too little: many sites have six-digit IDs or eight-digit asset tags.
        """
        return [
            reading.kind for reading in self.readings if reading.scheme not in LENGTH_ONLY_SCHEMES
        ]

    def rules_out(self, kind: str) -> bool:
        """Whether the code is plainly of some other kind than this one.

        A scheme whose kind is UNKNOWN numbers both items and patrons, so it rules nothing out.
        """
        kinds = self.likely_kinds
        return bool(kinds) and kind not in kinds and CodeKind.UNKNOWN not in kinds


def identify(text: str, schemes: Collection[str] = tuple(SCHEMES)) -> Identified:
    """Read a scan by each of these schemes, once any wrapping has been taken off it."""
    code = cleaning.cleanest(text)
    results = [read(code) for name, read in SCHEMES.items() if name in schemes]
    readings = tuple(result for result in results if isinstance(result, SchemeReading))

    if cleaning.is_stripe(text):
        # Some bank card numbers are valid item labels, and must not be shown as such.
        card_readings = tuple(reading for reading in readings if reading.kind == CodeKind.PATRON)
        if card_readings:
            return Identified(card_readings)
        return Identified(readings=(), problem="Not a campus card")
    if readings:
        return Identified(readings)

    for result in results:
        if isinstance(result, Misread):
            return Identified(readings=(), problem=result.problem, misread=True)
    if cleaning.is_french_layout(text):
        return Identified(readings=(), problem=_WRONG_LAYOUT)
    if not code:
        return Identified(readings=(), problem="Nothing was scanned")
    return Identified(readings=(), problem="Fits no barcode scheme in use here")
