"""A user's function, record or table, checked and made clean once."""
