"""The page, the Word document and the workbook of an assessment."""
