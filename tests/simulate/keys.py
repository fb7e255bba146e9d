from pydantic import BaseModel

from patchwave import simulate


def spec_keys():
    """Every dotted key that a spec has."""
    for name, value in simulate.Spec():
        if isinstance(value, BaseModel):
            yield from (f"{name}.{key}" for key, _ in value)
        else:
            yield name
