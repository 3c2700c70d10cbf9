"""The first stage of an import: from a file in any format to rows of checked values, by field.

A "column" is what a file has, under whatever heading. A "field" is what circdesk calls the same
thing, such as `barcode` or `due`. Start at `tabular` for spreadsheets, or `marc` for MARC records.
"""
