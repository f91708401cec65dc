"""The results as files to quote from: a workbook, CSV, LaTeX and SVG."""
