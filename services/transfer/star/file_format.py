"""The names of the star files, and how they write nothing."""

USERS, ITEMS, STAFF = "UserDatabase.txt", "ItemDatabase.txt", "StaffDatabase.txt"
NULL = "NULL"
