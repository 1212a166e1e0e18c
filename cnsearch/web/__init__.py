"""The search page and its JSON API, as an application to serve or to mount in your own."""

from cnsearch.web.app import create_app
from cnsearch.web.limits import Limits

__all__ = ["Limits", "create_app"]
