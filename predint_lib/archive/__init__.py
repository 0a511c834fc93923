"""The record of which limits were in force when. Entries are added, and never changed."""
