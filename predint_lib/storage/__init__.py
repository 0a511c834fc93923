"""How results and intermediate files are written: whole or not at all."""
