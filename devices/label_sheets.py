"""Makes sheets of barcode labels and cards, as PDF.

Lengths are in points, and positions are measured from the bottom left of the page, as in PDF.
reportlab is slow to import, so it is imported only where it is used.
"""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from services import BadInput
from services.barcodes import identify
from services.basics import files
from services.basics.file_kinds import FileKind
from services.basics.text import printable
from services.catalogue.labels import Label


class PaperSize(NamedTuple):
    width: float
    height: float


class PagePoint(NamedTuple):
    x: float
    y: float


INCH = 72.0
MM = INCH / 25.4
LETTER = PaperSize(8.5 * INCH, 11 * INCH)
A4 = PaperSize(210 * MM, 297 * MM)

# One dot of a printer that has 300 to the inch.
_DOT = INCH / 300
# The widths to try for the narrowest bar. Wider bars scan better, so the widest that fits is used.
_BAR_WIDTHS_IN_DOTS = (4, 3, 2)
# A scanner needs a blank margin on each side of a barcode. This is its width, in narrowest bars.
_QUIET_ZONE_BARS = 12
_BAR_SHARE_OF_HEIGHT = 0.42
_TALLEST_BARS = 0.7 * INCH

_FONT_NAME = "Roboto"
_LABEL_FONT_SIZE = 8
_CARD_FONT_SIZE = 12
# Anything this tall has room for the larger font.
_SHORTEST_CARD = 1.6 * INCH
_MOST_CAPTION_CHARACTERS = 120
_CAPTION_MARGIN = 6
_GAP_ABOVE_BARS = 4
_GAP_BELOW_BARS = 1


@dataclass(frozen=True)
class LabelStock:
    """A kind of label stationery: a grid of labels or cards, which is centred on its page."""

    about: str
    page: PaperSize
    columns: int
    rows: int
    label_size: PaperSize
    # From one label's left edge to the next one's. The rows have no gap between them.
    column_pitch: float

    @property
    def labels_per_sheet(self) -> int:
        return self.columns * self.rows

    def bottom_left_of(self, place: int) -> PagePoint:
        """Return the corner of a label. Places count along the rows, from 0 at the top left."""
        row, column = divmod(place, self.columns)
        width, height = self.label_size
        grid_left = (self.page.width - self.column_pitch * (self.columns - 1) - width) / 2
        grid_top = (self.page.height + height * self.rows) / 2
        return PagePoint(x=grid_left + column * self.column_pitch, y=grid_top - (row + 1) * height)


STOCKS = {
    "letter": LabelStock(
        about="30 labels, as Avery 5160",
        page=LETTER,
        columns=3,
        rows=10,
        label_size=PaperSize(2.625 * INCH, INCH),
        column_pitch=2.75 * INCH,
    ),
    "a4": LabelStock(
        about="21 labels, as Avery L7160",
        page=A4,
        columns=3,
        rows=7,
        label_size=PaperSize(63.5 * MM, 38.1 * MM),
        column_pitch=66.04 * MM,
    ),
    "letter-cards": LabelStock(
        about="10 cards, as Avery 5371",
        page=LETTER,
        columns=2,
        rows=5,
        label_size=PaperSize(3.5 * INCH, 2 * INCH),
        column_pitch=3.5 * INCH,
    ),
    "a4-cards": LabelStock(
        about="10 cards, as Avery C32011",
        page=A4,
        columns=2,
        rows=5,
        label_size=PaperSize(85 * MM, 54 * MM),
        column_pitch=95 * MM,
    ),
}


def usual_stock(month_first: bool, *, cards: bool = False) -> str:
    """Return the name of the stock that a site most likely has.

    Where dates are written with the month first, the paper is Letter. Elsewhere it is A4.
    """
    paper = "letter" if month_first else "a4"
    return f"{paper}-cards" if cards else paper


def command_sheet(stock: LabelStock) -> LabelStock:
    """Return the layout for a sheet of command barcodes, on the same size of page as this stock.

    They are far apart, so that a scanner cannot catch the wrong one.
    """
    return LabelStock(
        about="",
        page=stock.page,
        columns=1,
        rows=5,
        label_size=PaperSize(4 * INCH, 2 * INCH),
        column_pitch=0,
    )


def check_sheet(path: Path, stock: LabelStock, start: int) -> None:
    """Raise an error unless a sheet can be written to this path, starting at this place.

    Call it before issuing new barcode numbers, which would be wasted if their sheet then failed.
    """
    if not 1 <= start <= stock.labels_per_sheet:
        raise BadInput(f"This stock has places 1 to {stock.labels_per_sheet}.", "start")
    files.require_writable(path, FileKind.PDF)


def write_sheet(
    path: Path, labels: Sequence[Label], stock: LabelStock, start: int = 1
) -> list[str]:
    """Write the labels to a PDF file. Return a warning for each caption that lost some letters.

    `start` is the first free place on a part-used sheet, counting along the rows from 1.
    """
    from reportlab.pdfgen.canvas import Canvas

    check_sheet(path, stock, start)
    warnings = []
    with files.replacing(path, FileKind.PDF) as draft:
        pdf = Canvas(str(draft), stock.page)
        pdf.setTitle("Labels")
        # A page that was shrunk to fit would miss its labels.
        pdf.setViewerPreference("PrintScaling", "None")
        for position, label in enumerate(labels, start - 1):
            place = position % stock.labels_per_sheet
            if place == 0 and position > 0:
                pdf.showPage()
            # Each letter is joined with its accents, so that it is looked up in the font as one.
            caption = unicodedata.normalize("NFC", printable(label.caption))
            printed_caption = _replace_missing_letters(caption)
            if printed_caption != caption:
                warnings.append(f"{label.code}: the font lacks some letters of '{caption}'.")
            _draw_label(
                pdf,
                code=label.code,
                caption=printed_caption,
                corner=stock.bottom_left_of(place),
                size=stock.label_size,
            )
        pdf.save()
    return warnings


@cache
def _font() -> Any:
    """Return the font, which is registered with reportlab on the first call."""
    from reportlab.pdfbase import pdfmetrics, ttfonts

    # The package is found and not imported, as only its file is wanted.
    package = find_spec("font_roboto")
    assert package and package.origin, "font-roboto is a dependency"
    font = ttfonts.TTFont(_FONT_NAME, Path(package.origin).parent / "files" / "Roboto-Regular.ttf")
    pdfmetrics.registerFont(font)
    return font


def _replace_missing_letters(text: str) -> str:
    """Return the text with "?" for each character that the font lacks."""
    glyphs = _font().face.charToGlyph
    return "".join(char if ord(char) in glyphs else "?" for char in text)


def _draw_label(pdf: Any, *, code: str, caption: str, corner: PagePoint, size: PaperSize) -> None:
    """Draw a barcode in the middle of a label, with the caption above it and the code below."""
    bar_height = min(size.height * _BAR_SHARE_OF_HEIGHT, _TALLEST_BARS)
    barcode = _widest_barcode(code, available_width=size.width, height=bar_height)
    centre_x = corner.x + size.width / 2
    bars_bottom = corner.y + (size.height - bar_height) / 2
    # The bars start on a whole dot, so that every one prints at its true width.
    bars_left = round((centre_x - barcode.width / 2) / _DOT) * _DOT
    barcode.drawOn(pdf, bars_left, bars_bottom)

    font_size = _LABEL_FONT_SIZE if size.height < _SHORTEST_CARD else _CARD_FONT_SIZE
    caption = _shorten_to_fit(caption, font_size, size.width - 2 * _CAPTION_MARGIN)
    pdf.setFont(_FONT_NAME, font_size)
    pdf.drawCentredString(centre_x, bars_bottom + bar_height + _GAP_ABOVE_BARS, caption)
    pdf.drawCentredString(centre_x, bars_bottom - font_size - _GAP_BELOW_BARS, code)


def _shorten_to_fit(caption: str, font_size: int, available_width: float) -> str:
    caption = caption[:_MOST_CAPTION_CHARACTERS]
    while _font().stringWidth(caption, font_size) > available_width:
        # Two characters go, as one of them may be the ellipsis from the last time round.
        caption = caption[:-2].rstrip() + "…"
    return caption


def _widest_barcode(code: str, available_width: float, height: float) -> Any:
    """Return the barcode with the widest bars that fit, or raise BadInput if none does.

    A library number, which has 14 digits in the "codabar" scheme, is drawn in Codabar. Any other
    code is drawn in Code 128.
    """
    from reportlab.graphics.barcode.code128 import Code128
    from reportlab.graphics.barcode.common import Codabar

    if not (code.isascii() and code.isprintable()):
        raise BadInput(f"{code} has characters that a barcode cannot hold.")
    codabar_readings = identify(code, ["codabar"]).readings
    is_library_number = any(reading.code == code for reading in codabar_readings)
    for dots in _BAR_WIDTHS_IN_DOTS:
        # reportlab's own blank margins are turned off, as we allow for ours below.
        shape: dict[str, Any] = {"barWidth": dots * _DOT, "barHeight": height, "quiet": False}
        # A and B are Codabar's start and stop characters. `ratio` is a wide bar to a narrow one.
        barcode: Any = (
            Codabar(f"A{code}B", ratio=3, **shape) if is_library_number else Code128(code, **shape)
        )
        quiet_zones = 2 * _QUIET_ZONE_BARS * dots * _DOT
        if barcode.width + quiet_zones <= available_width:
            return barcode
    raise BadInput(f"{code} is too long for this stock. Try one of cards.")
