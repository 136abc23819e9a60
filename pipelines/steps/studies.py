"""Works out the gauge studies. They are small, so every run does all of them."""

from transforms.statistics.gauge_study import gauge_studies
from warehouse.queries.rigs import study_values
from warehouse.schema.tables.studies import STUDIES
from warehouse.storage.draft import Draft


def update_studies(draft: Draft) -> None:
    draft.replace(STUDIES, gauge_studies(study_values(draft)))
