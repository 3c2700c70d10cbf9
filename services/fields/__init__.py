"""The fields of a patron, a title and a copy, each described once.

`patron`, `title` and `copy` hold the entries, and `description` says what an entry can say. Forms,
record screens, lists, commands, import, export, merge and erase all read those entries.
"""
