"""What every package uses: labels, units, numbers in words, the vocabulary, and fixes to a config."""

__version__ = "0.3.0"
