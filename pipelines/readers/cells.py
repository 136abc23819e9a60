"""Single cells."""

BLANKS = ("-", "--", "---", "null", "nan", "n/a", "na", "none")
