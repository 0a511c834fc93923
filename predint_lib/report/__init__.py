"""What people read: pages, figures and the workbook."""
