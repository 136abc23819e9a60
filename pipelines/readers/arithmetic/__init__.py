"""Finds the products, sums and speed ratios that a table's columns satisfy. They show which column is which."""
