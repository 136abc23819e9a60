"""The archive, the generations and backups."""
