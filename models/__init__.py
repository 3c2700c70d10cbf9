"""Tables, the database connection and its migrations."""
