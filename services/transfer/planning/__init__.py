"""The second stage of an import: from rows of values to what will be added and changed.

`items`, `people` and `loans` each have a planner, which compares rows with what is stored and
records the result in an `ImportPlan`. Nothing here writes to the site's database.
"""
