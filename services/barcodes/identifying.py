"""Reading a code by each scheme, and saying why none fits."""

from collections.abc import Collection
from dataclasses import dataclass

from services.barcodes import cleaning
from services.barcodes.schemes import SCHEMES, Misread, SchemeReading


@dataclass(frozen=True)
class Identified:
    readings: tuple[SchemeReading, ...]
    # Why there is no reading.
    problem: str = ""
    # It has a scheme's shape and fails that scheme's check.
    misread: bool = False


def identify(text: str, schemes: Collection[str] = tuple(SCHEMES)) -> Identified:
    code = cleaning.spellings(text)[-1]
    results = [read(code) for name, read in SCHEMES.items() if name in schemes]
    readings = tuple(result for result in results if isinstance(result, SchemeReading))
    if cleaning.is_stripe(text):
        # Some bank card numbers are valid item labels, and must not be shown as such.
        readings = tuple(reading for reading in readings if reading.kind == "patron")
        return Identified(readings, "" if readings else "Not a campus card")
    if readings:
        return Identified(readings)
    if misread := next((result for result in results if isinstance(result, Misread)), None):
        return Identified((), misread.problem, misread=True)
    if cleaning.is_french_layout(text):
        return Identified(
            (), "Digits from a US wand on a French keyboard layout. Set the wand to French"
        )
    return Identified((), "Fits no barcode scheme in use here" if code else "Nothing was scanned")
