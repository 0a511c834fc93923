"""From a list of findings in animals to one series of incidences for each organ and finding."""
