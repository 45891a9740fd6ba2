"""A client of fairfill, which shares a cluster of unequal servers fairly among frameworks."""

from fairfill import v1
from fairfill._client import Client
from fairfill._error import Error
from fairfill._listing import Listing
from fairfill._request_id import new_request_id

__all__ = ["Client", "Error", "Listing", "new_request_id", "v1"]
