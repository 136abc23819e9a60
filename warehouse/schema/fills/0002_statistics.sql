-- The first schema charted real batches only, and its stories had no name for a decision to give.
UPDATE store.changes SET grouped_by = 'batch';
UPDATE store.stories SET alarm = 'rig ' || rig WHERE rig IS NOT NULL;
