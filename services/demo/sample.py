"""A made-up collection and its made-up patrons."""

from services.catalogue import TitleDetails


def _title(
    title: str, author: str, year: int, discipline: str, *, price: int, kind: str = "book"
) -> TitleDetails:
    """Return the details of a made-up title. `price` is in whole units, and is stored in cents."""
    return TitleDetails(
        title=title,
        authors=(author,),
        kind=kind,
        publisher="Sample Press",
        year=year,
        discipline=discipline,
        price=price * 100,
    )


# Each title is paired with its number of copies.
TITLES = [
    (_title("The Salt Cartographer", "Ines Marlowe", 2019, "English", price=18), 2),
    (_title("Calculus Without Tears", "R. P. Oyelaran", 2022, "Mathematics", price=95), 3),
    (_title("A Short History of Long Bridges", "Tobias Wren", 2015, "Engineering", price=32), 1),
    (_title("Winter at Kettle Harbour", "Nuala Brandt", 2024, "English", price=22), 1),
    (_title("Organic Chemistry, Gently", "Hana Sorvino", 2021, "Chemistry", price=110), 3),
    (_title("The Beekeeper's Theorem", "Ludo Achterberg", 2018, "Mathematics", price=27), 1),
    (_title("Économie des petites îles", "Maëlle Tournier", 2020, "Economics", price=41), 1),
    (_title("Statistics for the Unwilling", "Gwen Palakiko", 2023, "Mathematics", price=68), 2),
    (_title("Nine Lamps: Poems", "Osric Adeyemi", 2011, "English", price=14), 1),
    (_title("Soil, Seed and Weather", "Marit Quillfeldt", 2017, "Biology", price=54), 2),
    (_title("Compilers on a Napkin", "Devi Lindqvist", 2025, "Computing", price=59), 2),
    (_title("The Glass Orchard", "Ines Marlowe", 2023, "English", price=20), 1),
    (_title("Maps That Lied", "Casimir Bello", 2014, "History", price=36), 1),
    (_title("First Steps in Welsh", "Anwen Sato", 2016, "Languages", price=29), 1),
    (_title("The Long Tide", "Harbour Light Films", 2020, "Film", price=16, kind="dvd"), 1),
    (
        _title(
            "Moths of the High Desert", "Dry Lake Pictures", 2022, "Biology", price=19, kind="dvd"
        ),
        1,
    ),
]
# This one can be consulted, but not borrowed.
REFERENCE = _title("Atlas of Imaginary Rivers", "Casimir Bello", 2009, "History", price=140)
# Each piece of equipment is paired with the parts that are lent with it. Prices are in cents.
EQUIPMENT = [
    (TitleDetails("Laptop, 14 inch", kind="equipment", price=78000), ("charger", "sleeve")),
    (TitleDetails("Laptop, 14 inch", kind="equipment", price=78000), ("charger", "sleeve")),
    (TitleDetails("Camera kit", kind="equipment", price=54000), ("lens cap", "battery", "strap")),
    (TitleDetails("Graphing calculator", kind="equipment", price=9000), ()),
]
# Each patron has a first name, a last name and a category.
PATRONS = [
    ("Maya", "Chen", "student"),
    ("Tunde", "Okafor", "student"),
    ("José", "García", "student"),
    ("Priya", "Raman", "faculty"),
    ("Lena", "Chenoweth", "student"),
    ("Arlo", "Whitlock", "student"),
    ("Sana", "Haddad", "student"),
    ("Bjørn", "Eide", "faculty"),
    ("Wren", "O'Malley", "student"),
    ("Kofi", "Asante", "student"),
]
