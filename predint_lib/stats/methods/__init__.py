"""The methods: from a fitted model to limits. They know no family, file or config."""
