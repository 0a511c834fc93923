"""`predint app`: a local web app that writes a project's config and starts its pipeline."""
