"""The records and columns that the pages, the archive and the library share."""
