"""Statistics, tables, plots and picking, on plain arrays. Users reach them through results."""
