"""One test in words, tables and charts. Its page and its report are both made of these blocks."""
