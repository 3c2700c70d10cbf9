"""The arithmetic of lending: pure functions, with no database and no clock."""
