"""What every package uses: labels, units, numbers in words, the vocabulary, and fixes to a config."""
