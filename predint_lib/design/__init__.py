"""From clean columns to a `Problem`. The library and the pipeline both come through here, so they agree."""
