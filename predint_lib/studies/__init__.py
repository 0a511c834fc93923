"""From a study's files to its series, and from each series to its result."""
