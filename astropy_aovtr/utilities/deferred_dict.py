"""A dict whose dearer entries are computed when they are first read."""

from collections.abc import Callable, ItemsView, Iterator, ValuesView
from typing import Any


class _Pending:
    def __init__(self, compute: Callable[[], Any]) -> None:
        self.compute = compute


class DeferredDict(dict):
    """Behaves as the dict that it would be if every entry had been computed."""

    def _defer(self, key: str, compute: Callable[[], Any]) -> None:
        self[key] = _Pending(compute)

    def _computed(self) -> dict[str, Any]:
        return {key: value for key, value in super().items() if not isinstance(value, _Pending)}

    def __getitem__(self, key: str) -> Any:
        value = super().__getitem__(key)
        if isinstance(value, _Pending):
            value = self[key] = value.compute()
        return value

    def __iter__(self) -> Iterator[str]:
        # Overriding this stops dict(self) and {**self} from reading the storage directly.
        return super().__iter__()

    def __eq__(self, other: object) -> bool:
        return dict(self) == (dict(other) if isinstance(other, dict) else other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def get(self, key: str, default: Any = None) -> Any:
        """Return an entry, or ``default`` if there is none."""
        return self[key] if key in self else default  # noqa: SIM401

    def items(self) -> ItemsView:  # type: ignore[override]
        """Return a view of the keys with their values."""
        return ItemsView(self)

    def values(self) -> ValuesView:  # type: ignore[override]
        """Return a view of the values."""
        return ValuesView(self)

    def pop(self, key: str, *default: Any) -> Any:
        """Remove an entry and return it."""
        self.get(key)
        return super().pop(key, *default)

    def popitem(self) -> tuple[str, Any]:
        """Remove the last entry and return it with its key."""
        self.get(next(reversed(self), ""))
        return super().popitem()

    def setdefault(self, key: str, default: Any = None) -> Any:
        """Return an entry, after setting it to ``default`` if there was none."""
        super().setdefault(key, default)
        return self[key]
