"""The one computation behind the library, the pipeline and the command line: a problem in, limits out."""
