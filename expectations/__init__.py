"""Great Expectations suites, and the findings made from their results."""
