"""State that outlives a round, and so goes into a checkpoint."""

from typing import Any, ClassVar


class Saved:
    """An owner of state. Only its own methods change the attributes in `SAVED`, whose names are stored with them."""

    SAVED: ClassVar[tuple[str, ...]] = ()

    def state(self) -> dict[str, Any]:
        """Arrays, numbers, and lists and tuples of these. An attribute that is an owner itself gives its own state."""
        values = {name: getattr(self, name) for name in self.SAVED}
        return {name: value.state() if isinstance(value, Saved) else value for name, value in values.items()}

    def restore(self, state: dict[str, Any]) -> None:
        """Attributes that an earlier format lacks keep their first values."""
        for name in state.keys() & self.SAVED:
            if isinstance(owner := getattr(self, name), Saved):
                owner.restore(state[name])
            else:
                setattr(self, name, state[name])
