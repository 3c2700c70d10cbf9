"""The star-separated files: one record a line, `*` between fields, NULL for none."""

USERS, ITEMS, STAFF = "UserDatabase.txt", "ItemDatabase.txt", "StaffDatabase.txt"
NULL = "NULL"
