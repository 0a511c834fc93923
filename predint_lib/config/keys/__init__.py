"""The keys of a study, by topic. Each key's docstring is its entry in the reference."""
