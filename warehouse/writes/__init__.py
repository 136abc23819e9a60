"""What a run writes into its draft."""
