"""What a study and a cost catalogue may say. Plain validated data, shared by every layer."""

from fcpflow.settings.catalogue import Catalogue
from fcpflow.settings.study import Study

__all__ = ["Catalogue", "Study"]
