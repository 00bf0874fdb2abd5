"""From the text of a table to columns whose meaning is known."""
