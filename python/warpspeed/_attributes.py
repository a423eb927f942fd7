"""What a pickle keeps of an object, besides its contents."""

from __future__ import annotations

import contextlib
import types
from typing import Any


def attributes_of(instance: object, own_prefix: str) -> dict[str, Any]:
    """Those that a subclass or a user gave it, in its dict or in slots."""
    attributes = dict(vars(instance))
    for owner in type(instance).__mro__:
        for name, slot in vars(owner).items():
            if isinstance(slot, types.MemberDescriptorType):
                with contextlib.suppress(AttributeError):
                    attributes[name] = slot.__get__(instance)
    return {name: a for name, a in attributes.items() if not name.startswith(own_prefix)}
