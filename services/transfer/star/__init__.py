"""Importing and exporting a whole site as star-separated files.

`file_format` describes the files. An import goes through `reading` and then `planning`, which uses
`reconciling` where the files disagree. An export is made by `writing`.
"""

__all__ = []
