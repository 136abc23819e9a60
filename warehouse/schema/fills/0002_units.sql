-- Until its next run, a home keeps its units as they were grouped.
UPDATE store.unit_tests SET unit_key = test_key, is_last = is_measured, is_void = false;
UPDATE store.unit_tests u SET unit_key = lead.test_key
FROM store.unit_tests lead WHERE lead.is_lead AND lead.model_key = u.model_key AND lead.serial_key = u.serial_key;

UPDATE store.batches SET grouped_by = 'batch', undecided_units = inconclusive_units,
                         failed_units = decided_units - final_passes,
                         lot_decision = if(lot_decision = 'accept' AND units > decided_units, 'incomplete', lot_decision);
