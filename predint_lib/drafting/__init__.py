"""Drafts a config from a user's own data. All guessing happens here, once, where a person can read it."""
