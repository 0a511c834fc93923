"""The config: its keys, its defaults and its checks. Imports no numerical library, so planning stays quick."""

DEFAULT_PATH = "config/config.yaml"
# The key of a line that `predint init --from` leaves where it cannot tell. Its value is the question.
UNDECIDED = "UNDECIDED"
