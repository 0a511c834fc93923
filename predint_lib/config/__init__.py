"""The config: its keys, its defaults and its checks. Imports no numerical library, so planning stays quick."""

DEFAULT_PATH = "config/config.yaml"
