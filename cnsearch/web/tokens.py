"""The token in an address, whether it was percent-encoded or pasted as it is."""

import hmac
from urllib.parse import unquote_to_bytes

_NAME = b"token"


def take_token(query: bytes, token: str | None) -> tuple[bool, bytes]:
    """Whether the URL's query brings the token, and the query without any token.

    >>> take_token(b"q=a&token=b+c&d&k=1", "b+c&d"), take_token(b"token=b%2Bc%26d", "b+c&d")
    ((True, b'q=a&k=1'), (True, b''))
    """
    fields, kept, is_brought = query.split(b"&"), [], False
    while fields:
        name, _, value = (field := fields.pop(0)).partition(b"=")
        if unquote_to_bytes(name) != _NAME:
            kept.append(field)
        elif token is not None:
            # Pasted as it is, a token runs on over as many fields as it has ampersands.
            runs_on = token.count("&")
            pasted = b"&".join([value, *fields[:runs_on]])
            if hmac.compare_digest(unquote_to_bytes(value), token.encode()):
                is_brought = True
            # Both sides are decoded, since a browser encodes some characters and leaves `%` alone.
            elif hmac.compare_digest(unquote_to_bytes(pasted), unquote_to_bytes(token)):
                is_brought, fields = True, fields[runs_on:]
    return is_brought, b"&".join(kept)
