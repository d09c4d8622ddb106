"""Put the catalogue's figures into works, so that they can be built without it."""

from typing import TypeVar

from fcpflow.errors import InputError
from fcpflow.network.own_works.editing import fault_in, no_such
from fcpflow.settings import Catalogue
from fcpflow.settings.own_works import OwnWork, Plant, figures

P = TypeVar("P", bound=Plant)


def with_figures(work: OwnWork, catalogue: Catalogue) -> OwnWork:
    conductors = {one.name: one.model_dump() for one in catalogue.conductors}
    transformers = {one.name: one.model_dump() for one in catalogue.transformers}
    try:
        return work.model_copy(
            update={
                "lines": [_filled(one, "conductor", conductors) for one in work.lines],
                "transformers": [_filled(one, "transformer", transformers) for one in work.transformers],
                "change": [_filled(one, "equipment", conductors | transformers) for one in work.change],
            }
        )
    except InputError as error:
        raise fault_in(work, error) from None


def _filled(plant: P, kind: str, sizes: dict[str, dict[str, object]]) -> P:
    if plant.equipment is None:
        return plant
    if plant.equipment not in sizes:
        raise no_such(f"catalogue {kind}", plant.equipment, sizes)
    size = sizes[plant.equipment]
    listed = {key: size[key] for key in type(plant).model_fields if isinstance(size.get(key), float)}
    return plant.model_copy(update=listed | figures(plant))
