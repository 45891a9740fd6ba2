"""A list that is read page by page."""

from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")


class Listing(Generic[Item]):
    """Iterates over the items of every page, fetching each page as it is needed.

    `revision` is that of the first page: a watch from there brings the items up to date.
    """

    def __init__(self, fetch: Callable[[str], Any], field: str, page_token: str) -> None:
        self._fetch = fetch
        self._field = field
        self._first = fetch(page_token)
        self.revision: int = self._first.revision

    def __iter__(self) -> Iterator[Item]:
        page = self._first
        yield from getattr(page, self._field)
        while page.next_page_token:
            page = self._fetch(page.next_page_token)
            yield from getattr(page, self._field)
