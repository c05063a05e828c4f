"""Tables in CSV files and xlsx workbooks: missions and trailers in, results out."""
