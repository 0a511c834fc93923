"""A folder of CDISC SEND studies as one table, with its negative controls marked."""
