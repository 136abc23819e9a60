"""What every kind of test and every standard works with: evidence, rules, criteria and judgements."""
