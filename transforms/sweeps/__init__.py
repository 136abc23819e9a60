"""Judging a flow sweep: a test whose readings trace curves against flow."""
