"""Tables of text and workbooks, as people type them."""
