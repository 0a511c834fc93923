"""The page and the workbook of an assessment."""
