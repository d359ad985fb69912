"""Tables of cells as people save them: delimited text and workbooks."""
