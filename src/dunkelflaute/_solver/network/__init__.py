"""Reading and checking a case as PyPSA tables, before any matrix exists."""
