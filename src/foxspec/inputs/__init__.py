"""Text as people save it: encodings, tables, dates, numbers and coordinates."""
