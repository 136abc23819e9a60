"""The results of the gauge studies."""

from transforms.statistics.gauge_study import GAUGE_STUDIES
from warehouse.schema.tables import Table

STUDIES = Table("gauge_studies", GAUGE_STUDIES)
